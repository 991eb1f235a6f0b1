import { isRun } from '../entries.js';
import type { ActorView, Group, HeartbeatFigures } from '../messages.js';
import { chartOf, mainState, stateInWords, stepInWords } from './charts.js';
import { showContext } from './context-plot.js';
import { byId, element, fill } from './dom.js';
import { healthOf } from './health.js';
import { showJobs } from './jobs.js';
import type { Model } from './model.js';
import { ago, moment, money, nameOf, roughly, short } from './words.js';

/** A hook's failure is named for this long, unless the hook has run well since. */
const FAILURE_SHOWN_FOR = 3_600_000;
const MOST_NAMED = 3;

/** What the agent is doing, and whether it is well. */
export function showOverview(model: Model): void {
  const { actors, figures } = model;
  const running = [...model.groups.values()].map(({ group }) => group).filter(({ end }) => end === undefined);
  const doing = running.map((group) =>
    element(
      'p',
      'busy',
      ...inWords(
        group,
        group.actors.flatMap((id) => actors.get(id) ?? []),
      ),
    ),
  );
  const idle = element('p', 'idle', element('b', '', 'Idle.'), ' No turn, beat, job or edit is running.');
  fill(byId('now'), ...(doing.length > 0 ? firstOf(doing) : [idle]), ...firstOf(failingHooks(model)));
  showJobs(model.jobs);
  if (!figures) return;

  const { tone, word, why } = healthOf(figures);
  byId('health').className = `tile ${tone}`;
  tile('health', word, note(why));
  showNext(
    figures,
    actors.get('heartbeat'),
    running.some(({ kind }) => kind === 'beat'),
  );
  showBudget(figures);
  showCleanup(figures);
  showContext(figures);
}

function inWords(group: Group, actors: ActorView[]): Array<Node | string> {
  const name = nameOf(group) ?? 'a session';
  const what =
    { beat: 'A beat is running', job: `The job ${name} is running`, edit: `Editing ${name}` }[group.kind as string] ??
    `A turn of ${name}`;
  const detail = ` ${actors.map(stepInWords).findLast(Boolean) ?? ''}`;
  return [element('b', '', `${what}.`), detail, element('small', '', ` ${roughly(Date.now() - group.start)}`)];
}

function failingHooks({ groups }: Model): HTMLElement[] {
  const runs = [...groups.values()].flatMap(({ entries }) => entries.filter(isRun)).sort((a, b) => a.time - b.time);
  return [...new Map(runs.map((run) => [`${run.stage} ${run.hook}`, run])).values()]
    .filter(({ outcome, time }) => outcome === 'failed' && Date.now() - time < FAILURE_SHOWN_FOR)
    .map(({ hook, stage, time }) =>
      element('p', 'bad', element('b', '', `${hook} failed at ${stage}`), `, ${ago(time)}. See opencode-evolve log.`),
    );
}

function firstOf(lines: HTMLElement[]): HTMLElement[] {
  if (lines.length <= MOST_NAMED) return lines;
  return [...lines.slice(0, MOST_NAMED - 1), element('p', 'idle', `and ${lines.length - MOST_NAMED + 1} more`)];
}

function showNext({ next }: HeartbeatFigures, heartbeat: ActorView | undefined, isBeating: boolean): void {
  const wait = Date.parse(next ?? '') - Date.now();
  const state = heartbeat ? stateInWords(heartbeat).description : '';
  // Only the process that holds the lock is in a step.
  const isElsewhere = heartbeat && !chartOf(heartbeat).states[mainState(heartbeat)]?.step;
  if (isBeating) tile('next', 'Running now', note(state));
  else if (!next) tile('next', 'None', note(state));
  else if (wait <= 0) tile('next', 'Due', note(state));
  else tile('next', `in ${roughly(wait)}`, note(`At ${moment(next)}. ${isElsewhere ? state : ''}`));
}

function showBudget({ today: { tokens, budget, cost, costBudget } }: HeartbeatFigures): void {
  const shares = [share(tokens, budget), share(cost, costBudget)].filter((each) => each !== undefined);
  tile(
    'budget',
    shares.length > 0 ? `${Math.floor(100 * Math.max(...shares))}% used` : 'No limit',
    ...meter('Tokens', tokens, budget, short),
    ...(cost > 0 || costBudget !== null ? meter('Cost', cost, costBudget, money) : []),
  );
}

function showCleanup({ cleanup, beats, tokens, context }: HeartbeatFigures): void {
  const limitOf = ({ threshold }: { threshold: number | null }) => (cleanup === 'none' ? null : threshold);
  tile(
    'cleanup',
    cleanup,
    ...meter('Context', context.tokens ?? 0, limitOf(context), short),
    ...meter('Beats', beats.sinceCleanup, limitOf(beats), short),
    ...(limitOf(tokens) === null ? [] : meter('Tokens', tokens.sinceCleanup, tokens.threshold, short)),
  );
}

function tile(id: string, value: string, ...details: Node[]): void {
  fill(byId(id).lastElementChild as Element, element('strong', '', value), ...details);
}

function note(text: string): HTMLElement {
  return element('p', '', text);
}

function share(value: number, most: number | null): number | undefined {
  return most === null ? undefined : most > 0 ? value / most : 1;
}

function meter(name: string, value: number, most: number | null, format: (value: number) => string): HTMLElement[] {
  const amount = most === null ? format(value) : `${format(value)} of ${format(most)}`;
  const figure = element('p', 'figure', `${name} `, element('span', '', amount));
  if (most === null) return [figure];
  return [figure, Object.assign(element('progress', ''), { value: share(value, most), ariaLabel: name })];
}
