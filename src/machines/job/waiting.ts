import { eatsIntoReserve, spentBudget } from '../heartbeat/schedule.js';
import { isPaused, type Steering } from '../heartbeat/steering.js';
import type { Job } from './job.js';
import { type JobRecord, nextAttemptAt } from './record.js';
import { expectedOf, type Reserve, rarerThan, reserveFor, type SharedBudget } from './reserve.js';

/** What keeps a job from calling the model. */
export interface JobObstacle {
  /** The cause in the words of a record. */
  obstacle?: string;
  obstacleKind?: 'wrongSetting' | 'budget' | 'reserve';
}

/** All that decides whether a job may start. */
export interface JobSituation extends JobObstacle {
  now: number;
  job: Job;
  record: JobRecord;
  timezone: string | null;
  pause?: Steering['pause'];
}

export type JobWaitCause = keyof typeof CAUSES;

/** Each cause for which a job waits, in the order in which the chart asks for them. */
const CAUSES = {
  noNextTime: ({ job, record, timezone }) => nextAttemptAt(job, record, timezone) === Infinity,
  paused: ({ pause, now }) => isPaused({ pause }, now),
  notDue: ({ job, record, timezone, now }) => now < nextAttemptAt(job, record, timezone),
  blocked: ({ job, obstacle, obstacleKind }) => !job.remind && obstacle !== undefined && obstacleKind !== 'reserve',
  reserve: ({ job, obstacleKind }) => !job.remind && obstacleKind === 'reserve',
} satisfies Record<string, (situation: JobSituation) => boolean>;

/**
 * Says why a job does not start now: the first of `causes` that holds. The chart's guards, `jobs`, `status` and the
 * inspector all ask here.
 */
export function whyJobWaits(
  situation: JobSituation,
  causes = Object.keys(CAUSES) as JobWaitCause[],
): JobWaitCause | undefined {
  return causes.find((cause) => CAUSES[cause](situation));
}

/** Says what keeps a job from spending `need`, which is by default what a whole run of it is expected to use. */
export function obstacleTo(job: Job, record: JobRecord, budget: SharedBudget, need?: Reserve): JobObstacle {
  const { plan, ledger, now } = budget;
  if (plan.broken) return { obstacle: 'a setting is wrong', obstacleKind: 'wrongSetting' };
  const spent = spentBudget(plan, ledger, now);
  if (spent) return { obstacle: spent, obstacleKind: 'budget' };
  // Adding the reserve up takes a while, so it is done only for a job that could start.
  if (job.remind || now < nextAttemptAt(job, record, plan.timezone)) return {};
  const reserve = reserveFor({ ...budget, jobs: () => rarerThan(job, budget.jobs(), now) });
  return eatsIntoReserve(budget, need ?? expectedOf(record, ledger.price), reserve)
    ? { obstacle: "the rest of today's budget is kept for the jobs that run less often", obstacleKind: 'reserve' }
    : {};
}
