import { counted } from '../../support/strings.js';
import { isRun } from '../entries.js';
import type { Denial, Entry, Group, Run, Transition } from '../messages.js';
import { toneOf, wentWrong } from '../outcomes.js';
import { byId, element, fill } from './dom.js';
import type { Model } from './model.js';
import { clock, dayAndZone, lasting, marksOf, moment, nameOf, spaced, spent } from './words.js';

/** So many of the newest groups start unfolded. */
const UNFOLDED = 4;

type Row = ReturnType<typeof rowOf>;
const rows = new Map<number, Row>();
let drawnFor = '';

export function clearTimeline(): void {
  rows.clear();
  byId('timeline').replaceChildren();
}

/** Draws the groups, the newest first. With an `actor`, it shows only those that the actor took part in. */
export function showTimeline({ groups }: Model, actor: string | undefined): void {
  for (const [id, { item }] of rows) {
    if (groups.has(id)) continue;
    item.remove();
    rows.delete(id);
  }
  const onlyWrong = (byId('only-wrong') as HTMLInputElement).checked;
  const listed = [...groups.values()].filter(
    ({ group }) => (!actor || group.actors.includes(actor)) && (!onlyWrong || wentWrong(group)),
  );
  const isOutdated = drawnFor !== dayAndZone();
  drawnFor = dayAndZone();
  fill(
    byId('nothing'),
    onlyWrong ? 'No item has gone wrong.' : 'No turn, beat, job or edit since the inspector started.',
  );
  byId('nothing').hidden = listed.length > 0;
  for (const kept of groups.values()) {
    const { group, entries } = kept;
    const row = rows.get(group.id) ?? rowOf(group);
    rows.set(group.id, row);
    row.item.hidden = !listed.includes(kept);
    if (!row.isTouched) row.item.open = group.end === undefined || listed.slice(-UNFOLDED).includes(kept);
    if (row.drawn !== group || isOutdated) draw(row, group, entries);
  }
}

function rowOf({ kind }: Group) {
  const [head, runs, count, moves] = [
    element('summary', 'head'),
    element('ol', 'runs'),
    element('summary', ''),
    element('ol', ''),
  ];
  const folded = element('details', 'transitions', count, moves);
  const item = element('details', `group ${kind}`, head, runs, folded);
  const row = { item, head, runs, folded, count, moves, isTouched: false, drawn: undefined as Group | undefined };
  item.onclick = () => {
    row.isTouched = true;
  };
  byId('timeline').prepend(item);
  return row;
}

function draw(row: Row, group: Group, entries: Entry[]): void {
  const { counts } = group;
  const runs = entries.filter(isRun);
  const transitions = entries.filter((entry): entry is Transition => !isRun(entry));
  const steps = Object.entries(group.steps).map(([step, time]) => `${step} ${lasting(time)}`);
  row.drawn = group;
  fill(row.head, ...headOf(group));
  fill(
    row.runs,
    ...(steps.length > 0 ? [element('li', 'steps', inALine(steps))] : []),
    ...droppedNote(counts.runs - runs.length),
    ...runs.map(runOf),
  );
  row.folded.hidden = counts.transitions === 0;
  fill(row.count, counted(counts.transitions, 'transition'));
  // Transitions are many and seldom looked at, so they are drawn only when unfolded.
  const drawMoves = (): void => {
    if (row.folded.open)
      fill(row.moves, ...droppedNote(counts.transitions - transitions.length), ...transitions.map(moveOf));
  };
  row.folded.ontoggle = drawMoves;
  drawMoves();
}

function headOf(group: Group): Node[] {
  const { kind, start, end, outcome, refusedAt, hadRefusal, cleanup, repeats, denials = [], counts } = group;
  const facts = [
    ...marksOf(group),
    end !== undefined && lasting(end - start),
    cleanup && `cleanup: ${cleanup}`,
    ...spent(group),
    repeats && `${repeats + 1} in a row`,
    counts.runs > 0 && counted(counts.runs, 'hook run'),
  ];
  const failed = counts.failed > 0 ? [element('span', 'bad', ` · ${counts.failed} failed`)] : [];
  const status =
    end === undefined
      ? element('span', 'badge busy', 'running')
      : outcome &&
        element('span', `badge ${toneOf(outcome)}`, `${spaced(outcome)}${refusedAt ? ` at ${refusedAt}` : ''}`);
  return [
    element('span', 'name', element('b', '', kind), ` ${nameOf(group) ?? ''}`),
    status || element('span', ''),
    element('small', '', inALine([moment(start), ...facts]), ...failed),
    ...(hadRefusal ? [element('small', 'denial', 'A permission was refused.')] : []),
    ...denials.map(denialOf),
  ];
}

function denialOf({ hooks, tool, count }: Denial): HTMLElement {
  const by = hooks.join(', ') || "a guard that can't run";
  return element('small', 'denial', `${tool} denied by ${by}${count > 1 ? `, ${count} times` : ''}`);
}

function runOf({ time, hook, stage, duration, outcome }: Run): HTMLElement {
  const took = element('small', '', `${outcome === 'ok' ? '' : `${outcome}, `}${lasting(duration)}`);
  return element(
    'li',
    `run ${toneOf(outcome)}`,
    element('time', '', clock(time)),
    element('span', '', `${hook} ${stage}`),
    took,
  );
}

function moveOf({ time, chart, trigger, to }: Transition): HTMLElement {
  const targets = to.map((path) => path.split('.').at(-1)).join(', ');
  return element(
    'li',
    '',
    element('time', '', clock(time)),
    element('span', '', `${trigger} → ${targets}`),
    element('small', '', spaced(chart)),
  );
}

function droppedNote(count: number): HTMLElement[] {
  return count > 0 ? [element('li', 'steps', `${count} earlier ones are not kept`)] : [];
}

/** Joins facts with dots, so that a line can break only between two of them. */
function inALine(facts: unknown[]): string {
  return facts.flatMap((fact) => (fact ? [String(fact).replaceAll(' ', '\u00a0')] : [])).join(' · ');
}
