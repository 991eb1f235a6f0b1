import type { JobFigures } from '../messages.js';
import { byId, element, fill } from './dom.js';
import { ago, moment, short, toneOf } from './words.js';

const MOST_ROWS = 8;
const HELD_BY = {
  paused: 'paused',
  wrongSetting: 'a setting is wrong',
  budget: 'out of budget',
  reserve: 'the budget is kept for rarer jobs',
};

/** A row for each job: first those that need the owner, then by their next time. With no job, the tile is hidden. */
export function showJobs(jobs: JobFigures[] = []): void {
  const rank = (job: JobFigures): number => (needsOwner(job) ? 0 : job.next ? Date.parse(job.next) : Number.MAX_VALUE);
  const rows = jobs.toSorted((a, b) => rank(a) - rank(b)).map(rowOf);
  const more = rows.length > MOST_ROWS ? [element('li', '', `and ${rows.length - MOST_ROWS} more`)] : [];
  byId('jobs').hidden = rows.length === 0;
  fill(byId('jobs').lastElementChild as Element, ...rows.slice(0, MOST_ROWS), ...more);
}

function needsOwner({ isWrong, last }: JobFigures): boolean {
  return Boolean(isWrong) || (last ? toneOf(last.outcome) === 'bad' : false);
}

function rowOf({ name, when = '', next, heldBy, last, hadRefusal, isWrong }: JobFigures): HTMLElement {
  if (isWrong)
    return element(
      'li',
      'bad',
      element('b', '', name),
      element('span', '', 'Its file is wrong. Run opencode-evolve doctor.'),
    );
  const recorded = last?.outcome === 'skipped' ? 'unchanged' : last?.outcome;
  const outcome = hadRefusal ? 'ok, but a permission was refused' : recorded;
  const lastly = last
    ? `${outcome}, ${ago(last.time)}${last.tokens ? `, ${short(last.tokens)} tokens` : ''}`
    : 'has not run yet';
  const coming = !next ? 'will not run' : Date.parse(next) <= Date.now() ? 'due' : `next ${moment(next)}`;
  return element(
    'li',
    outcome ? toneOf(outcome) : 'plain',
    element('b', '', name),
    element('span', '', `${when} · ${coming}${heldBy ? `, ${HELD_BY[heldBy]}` : ''}`),
    element('span', 'last', lastly),
  );
}
