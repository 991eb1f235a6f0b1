import { dollars } from '../../support/strings.js';
import type { ActorView, Group, HeartbeatFigures, Need } from '../messages.js';
import { chartOf, mainState, stepInWords } from './charts.js';
import { showContext } from './context-plot.js';
import { byId, element, fill, withCode } from './dom.js';
import { type Health, healthOf } from './health.js';
import { showJobs } from './jobs.js';
import type { Model } from './model.js';
import { moment, nameOf, pausedUntil, roughly, short } from './words.js';

const UNKNOWN: Health = { tone: 'plain', word: 'Unknown', why: 'This page is not live.' };

/** What the agent is doing, and whether it is well. A page that is not live claims neither. */
export function showOverview(model: Model, isLive: boolean): void {
  const { actors, figures } = model;
  const running = [...model.groups.values()].map(({ group }) => group).filter(({ end }) => end === undefined);
  showNeeds(model.needs, isLive);
  showNow(running, actors, isLive);
  showJobs(model.jobs);
  if (!figures) return;
  const { tone, word, why } = isLive ? healthOf(figures) : UNKNOWN;
  byId('health').className = `tile ${tone}`;
  tile('health', word, note(why));
  const beat = running.find(({ kind }) => kind === 'beat');
  if (!isLive) tile('next', UNKNOWN.word);
  else if (beat) tile('next', 'Running now', note(`Since ${moment(beat.start)}.`));
  else showNext(figures, actors.get('heartbeat'));
  showBudget(figures);
  showCleanup(figures);
  showContext(figures);
}

function showNeeds(needs: Need[] | undefined, isLive: boolean): void {
  const line = byId('needs');
  if (!needs?.length) {
    line.className = 'plain';
    fill(line, needs && isLive ? 'Nothing needs you.' : 'It is not known whether anything needs you.');
    return;
  }
  line.className = needs.some(({ tone }) => tone === 'bad') ? 'bad' : 'warn';
  const parts = needs.map(({ tone, what, command }) =>
    element('span', tone, ` ${what}: `, element('code', '', `opencode-evolve ${command}`), '.'),
  );
  fill(line, element('b', '', 'Needs you.'), ...parts);
}

/** One line for the newest thing that runs. The timeline has the others. */
function showNow(running: Group[], actors: Model['actors'], isLive: boolean): void {
  const line = byId('now');
  const group = isLive ? running.at(-1) : undefined;
  line.className = group ? 'busy' : 'idle';
  if (!isLive) fill(line, 'It is not known what is running.');
  else if (!group) fill(line, element('b', '', 'Idle.'), ' No turn, beat, job or edit is running.');
  if (!group) return;
  const name = nameOf(group) ?? 'a session';
  const what =
    { beat: 'A beat is running', job: `The job ${name} is running`, edit: `Editing ${name}` }[group.kind as string] ??
    `A turn of ${name}`;
  const others = running.length > 1 ? `, and ${running.length - 1} more` : '';
  const step =
    group.actors
      .flatMap((id) => actors.get(id) ?? [])
      .map(stepInWords)
      .findLast(Boolean) ?? '';
  fill(
    line,
    element('b', '', `${what}${others}.`),
    element('small', '', ` ${roughly(Date.now() - group.start)}`),
    ` ${step}`,
  );
}

function showNext({ next, held, heldBy, paused }: HeartbeatFigures, heartbeat: ActorView | undefined): void {
  const wait = Date.parse(next ?? '') - Date.now();
  // Only the process that holds the lock is in a step.
  const isElsewhere = heartbeat && !chartOf(heartbeat).states[mainState(heartbeat)]?.step;
  const why =
    heldBy === 'paused' ? pausedUntil(paused?.until) : (held ?? (isElsewhere ? 'Another opencode runs it.' : ''));
  if (!next) tile('next', 'None', note(why));
  else if (wait <= 0) tile('next', 'Due', note(why || 'It starts in a moment.'));
  else tile('next', `in ${roughly(wait)}`, note(next === paused?.until ? why : `At ${moment(next)}. ${why}`));
}

function showBudget({ today: { tokens, budget, cost, costBudget } }: HeartbeatFigures): void {
  const shares = [share(tokens, budget), share(cost, costBudget)].filter((each) => each !== undefined);
  tile(
    'budget',
    shares.length > 0 ? `${Math.floor(100 * Math.max(...shares))}% used` : 'No limit',
    ...meter('Tokens', tokens, budget, short),
    ...(cost > 0 || costBudget !== null ? meter('Cost', cost, costBudget, dollars) : []),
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
  return element('p', '', ...withCode(text));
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
