import type { Steering } from '../../machines/heartbeat/steering.js';
import type { Job } from '../../machines/job/job.js';
import { currentRecord, type JobRecord, type JobRun, nextAttemptAt } from '../../machines/job/record.js';
import type { SharedBudget } from '../../machines/job/reserve.js';
import { obstacleTo, whyJobWaits } from '../../machines/job/waiting.js';
import { slowdownOf } from '../../machines/job/watch.js';
import { isoTime, zoneName } from '../../support/local-time.js';
import { ownerCommand } from '../../support/owner-command.js';
import { describeSchedule } from '../../support/spellings/describe-schedule.js';
import { nextMidnight } from '../../support/spellings/when.js';
import type { JobList } from '../../workspace/jobs/job-files.js';
import type { Workspace } from '../../workspace/workspace.js';
import { isHeartbeatRunning, listJobs, readTiming, settingsInForce } from '../heartbeat/heartbeat-status.js';
import { readJobRecord, withRecords } from './jobs.js';

export type JobsStatus = ReturnType<typeof jobsStatus>;
export type JobStatus = JobsStatus['jobs'][number];

/** Works from any shell, with opencode running or not, and goes by the settings of the process that runs the jobs. */
export async function storedJobsStatus(workspace: Workspace): Promise<JobsStatus> {
  return jobsStatus(workspace, await listJobs(workspace));
}

/** What `jobs --json` prints. Times are in ISO 8601, and a job's `next` is null if it will not run. */
export function jobsStatus(workspace: Workspace, { jobs, problems }: JobList) {
  const { plan, ledger, steering } = readTiming(workspace);
  const { settings } = settingsInForce(workspace);
  const now = Date.now();
  const time = (instant: number): string => isoTime(instant, settings.timezone);
  const shownRun = ({ time: start, outcome, reason, tokens = 0, cost = 0 }: JobRun) => ({
    time: time(start),
    outcome,
    reason,
    tokens,
    cost,
  });
  const running = isHeartbeatRunning(workspace);
  const budget = { plan, ledger, now, jobs: () => withRecords(workspace, jobs) };
  return {
    on: settings.jobs,
    running,
    timezone: zoneName(settings.timezone),
    jobs: jobs.map((job) => {
      const record = currentRecord(job, readJobRecord(workspace, job), now);
      const { next, held, heldBy } = nextRunOf(job, record, budget, steering);
      const recent = record.recent.map(shownRun);
      return {
        name: job.name,
        when: job.when,
        meaning: describeSchedule(job.schedule, settings.timezone),
        next: Number.isFinite(next) ? time(next) : null,
        held: held ?? null,
        heldBy: heldBy ?? null,
        enabled: job.enabled,
        remind: job.remind,
        watch: job.watch?.tool ?? null,
        agent: job.agent ?? settings.heartbeat_agent,
        directory: job.directory ?? null,
        running: running && record.running !== undefined,
        last: recent.at(-1) ?? null,
        /** What the last run that got an answer from the model used. */
        tokens: record.expected?.tokens ?? null,
        cost: record.expected?.cost ?? null,
        failuresInARow: record.failures,
        recent,
      };
    }),
    problems,
  };
}

/** When a job can next start, and why that is not the next time of its schedule. */
function nextRunOf(job: Job, record: JobRecord, budget: SharedBudget, { pause }: Steering) {
  const { plan, now } = budget;
  const { timezone } = plan;
  const due = nextAttemptAt(job, record, timezone);
  const start = Number.isFinite(due) ? Math.max(due, now) : now;
  const midnight = nextMidnight(now, timezone);
  const { obstacle, obstacleKind } = start < midnight || plan.broken ? obstacleTo(job, record, budget) : {};

  switch (whyJobWaits({ now: start, job, record, timezone, pause, obstacle, obstacleKind })) {
    case 'noNextTime': {
      const ended = record.failures > 0 ? 'It failed, and was given up.' : 'Its schedule has no further time.';
      return { next: Infinity, held: job.enabled ? ended : 'It is not enabled.' };
    }
    case 'paused': {
      const held = pause?.reason ?? `Jobs are paused. ${ownerCommand('resume')} ends that.`;
      return { next: pause?.until ?? Infinity, held, heldBy: 'paused' as const };
    }
    case 'blocked':
      return obstacleKind === 'wrongSetting'
        ? { next: Infinity, held: 'It waits until a wrong setting is fixed.', heldBy: obstacleKind }
        : { next: midnight, held: `Today's ${obstacle}.`, heldBy: obstacleKind };
    case 'reserve':
      return { next: midnight, held: `It waits, since ${obstacle}.`, heldBy: obstacleKind };
    default:
      return { next: due, held: whyLater(record, due) };
  }
}

function whyLater({ notBefore, retry, watch }: JobRecord, due: number): string | undefined {
  if (due === notBefore) return 'The provider has asked for this wait.';
  if (retry) return 'Its last attempt did not finish, and is made again.';
  return slowdownOf(watch) > 0 ? 'It is slowed, since its result changes at every run.' : undefined;
}
