import type { JobFigures } from '../messages.js';
import { jobOutcome, type Tone, toneOf } from '../outcomes.js';
import { byId, element, fill, withCode } from './dom.js';
import { ago, moment, pausedUntil, spent } from './words.js';

/** A row for each job: first those that need the owner, then by name, so that a run moves none. With no job, the tile is hidden. */
export function showJobs(jobs: JobFigures[] = []): void {
  const rank = (job: JobFigures): number => (['bad', 'warn'].includes(toneOfJob(job)) ? 0 : 1);
  const rows = jobs.toSorted((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name)).map(rowOf);
  byId('jobs').hidden = rows.length === 0;
  fill(byId('jobs').lastElementChild as Element, ...rows);
}

function toneOfJob({ isWrong, last, hadRefusal }: JobFigures): Tone {
  if (isWrong) return 'bad';
  if (!last || last.outcome === 'put off') return 'plain';
  return hadRefusal ? 'warn' : toneOf(last.outcome);
}

function rowOf(job: JobFigures): HTMLElement {
  const { name, when, last, isWrong } = job;
  const about = isWrong ? 'Its file is wrong. Run `opencode-evolve doctor`.' : `${when} · ${coming(job)}`;
  const lastly = last
    ? [
        jobOutcome(last.outcome),
        ...(job.hadRefusal ? ['but a permission was refused'] : []),
        ago(last.time),
        ...spent(last),
      ]
    : ['has not run yet'];
  return element(
    'li',
    toneOfJob(job),
    element('span', '', element('b', '', name), ' ', ...withCode(about)),
    element('span', 'last', isWrong ? '' : lastly.join(', ')),
  );
}

/** When a job runs next, and why it waits or will not run. */
function coming({ next, held, heldBy }: JobFigures): string {
  if (heldBy === 'paused') return pausedUntil(next);
  if (!next) return held ?? 'It will not run.';
  const time = Date.parse(next) <= Date.now() ? 'due' : `next ${moment(next)}`;
  return held ? `${time}. ${held}` : time;
}
