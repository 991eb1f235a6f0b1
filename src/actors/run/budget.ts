import { spentBudget } from '../../machines/heartbeat/schedule.js';
import { whyBeatWaits } from '../../machines/heartbeat/waiting.js';
import { currentRecord } from '../../machines/job/record.js';
import { reserveFor } from '../../machines/job/reserve.js';
import { obstacleTo } from '../../machines/job/waiting.js';
import { HEARTBEAT_RUN, jobOfRun, type RunName } from '../../machines/run/run.js';
import { toPlan } from '../../workspace/settings/plan.js';
import { readJobRecord, withRecords } from '../job/jobs.js';
import { requestsFor } from '../job/requests.js';
import type { Services } from '../services.js';

/** Gives the day's budget as it stands now, in the process that beats. */
export function budgetNow({ workspace, heartbeat, jobs }: Services) {
  return {
    plan: toPlan(workspace.settingsReading()),
    ledger: heartbeat.ledger(),
    now: Date.now(),
    jobs: () => withRecords(workspace, jobs.listed),
  };
}

/**
 * Says why a run may make no further request: the day's budget is spent, or the rest of it is kept for jobs. A wake,
 * and a run that the owner has asked for, may use that rest.
 */
export function whyNoMoreRequests(services: Services, run: RunName | undefined): string | undefined {
  const { workspace, heartbeat, jobs } = services;
  const budget = budgetNow(services);
  const spent = spentBudget(budget.plan, budget.ledger, budget.now);
  if (spent) return spent;
  if (run === HEARTBEAT_RUN && heartbeat.isRegular)
    return whyBeatWaits({ ...budget, due: 0, steering: {}, reserve: reserveFor(budget) }, ['reserve'])?.reason;

  const job = jobs.find(jobOfRun(run));
  if (!job) return undefined;
  const record = currentRecord(job, readJobRecord(workspace, job), budget.now);
  const { obstacle, obstacleKind } = obstacleTo(job, record, budget, { tokens: 0, cost: 0 });
  if (obstacleKind !== 'reserve') return undefined;
  const steering = workspace.orElse('read the steering', () => workspace.steering.read(), {});
  return requestsFor(job.name, steering).length > 0 ? undefined : obstacle;
}
