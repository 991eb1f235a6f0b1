import { nextMidnight, nextTime } from '../../support/spellings/when.js';
import type { Ledger } from '../heartbeat/ledger.js';
import type { Plan } from '../heartbeat/plan.js';
import type { Price } from '../heartbeat/usage.js';
import { meanPeriod } from '../run/clock-changes.js';
import type { Job } from './job.js';
import type { JobRecord, StoredJob } from './record.js';
import { currentRecord, nextAttemptAt } from './record.js';

/** A part of the day's budget: what regular beats leave for the jobs, and each job for the rarer ones. */
export interface Reserve {
  tokens: number;
  cost: number;
}

/** What a job is expected to need before it has run: a few requests of a small agent. */
const FIRST_RUN_TOKENS = 8000;
/** The runs of a frequent job beyond this many are estimated from its period, and not counted one by one. */
const MOST_COUNTED = 24;

/** The day's budget at one moment, and the jobs that share it. */
export interface SharedBudget {
  plan: Plan;
  ledger: Ledger;
  now: number;
  jobs(): StoredJob[];
}

/** Adds up what the jobs are expected to need until midnight, if there is a budget. A watch is expected to see one change. */
export function reserveFor({ plan, ledger: { price }, now, jobs }: SharedBudget): Reserve | undefined {
  if (!plan.budget && !plan.costBudget) return undefined;
  const { timezone } = plan;
  const midnight = nextMidnight(now, timezone);
  const reserve = { tokens: 0, cost: 0 };
  for (const { job, record: stored } of jobs().filter(({ job }) => !job.remind)) {
    const record = currentRecord(job, stored, now);
    const runs = runsBefore(midnight, job, Math.max(nextAttemptAt(job, record, timezone), now), timezone);
    const expected = expectedOf(record, price);
    reserve.tokens += runs * expected.tokens;
    reserve.cost += runs * expected.cost;
  }
  return reserve;
}

export function rarerThan({ schedule }: Job, jobs: StoredJob[], now: number): StoredJob[] {
  const period = meanPeriod(schedule, now);
  return jobs.filter(({ job }) => !job.remind && meanPeriod(job.schedule, now) > period);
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
