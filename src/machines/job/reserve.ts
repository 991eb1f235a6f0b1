import { nextTime } from '../../support/spellings/when.js';
import type { Price } from '../heartbeat/usage.js';
import type { Job } from './job.js';
import type { JobRecord } from './record.js';
import { following, nextAttemptAt } from './record.js';

/** The part of the day's budget that regular beats leave for the jobs. */
export interface Reserve {
  tokens: number;
  cost: number;
}

/** What a job is expected to need before it has run: a few requests of a small agent. */
const FIRST_RUN_TOKENS = 8000;
/** The runs of a frequent job beyond this many are estimated from its period, and not counted one by one. */
const MOST_COUNTED = 24;

/** Adds up what the jobs are expected to need from `now` until midnight. A watch is expected to see one change. */
export function reserveFor(
  jobs: Array<{ job: Job; record?: JobRecord }>,
  { now, timezone, price }: { now: number; timezone: string | null; price?: Price },
): Reserve {
  const midnight = nextTime({ kind: 'cron', cron: '0 0 * * *' }, now, timezone);
  const reserve = { tokens: 0, cost: 0 };
  for (const { job, record: stored } of jobs.filter(({ job }) => !job.remind)) {
    const record = following(job, stored, now);
    const runs = runsBefore(midnight, job, Math.max(nextAttemptAt(job, record, timezone), now), timezone);
    const expected = expectedOf(record, price);
    reserve.tokens += runs * expected.tokens;
    reserve.cost += runs * expected.cost;
  }
  return reserve;
}

/** What one run of a job that calls the model is expected to need. */
export function expectedOf({ expected }: JobRecord, price?: Price): Reserve {
  return expected ?? { tokens: FIRST_RUN_TOKENS, cost: (FIRST_RUN_TOKENS * (price?.input ?? 0)) / 1e6 };
}

function runsBefore(end: number, { schedule, watch }: Job, first: number, timezone: string | null): number {
  if (watch) return first < end ? 1 : 0;
  let [runs, time] = [0, first];
  for (; time < end && runs < MOST_COUNTED; runs++) time = nextTime(schedule, time, timezone);
  return time < end ? Math.ceil((runs * (end - first)) / (time - first)) : runs;
}
