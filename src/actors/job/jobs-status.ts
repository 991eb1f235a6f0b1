import type { Timing } from '../../machines/heartbeat/pace.js';
import { spentBudget } from '../../machines/heartbeat/schedule.js';
import { isPaused } from '../../machines/heartbeat/steering.js';
import type { Job } from '../../machines/job/job.js';
import { following, type JobRecord, type JobRun, nextAttemptAt } from '../../machines/job/record.js';
import { slowdownOf } from '../../machines/job/watch.js';
import { isoTime, zoneName } from '../../support/local-time.js';
import { nextMidnight } from '../../support/spellings/when.js';
import { JobFiles, type JobList } from '../../workspace/jobs/job-files.js';
import type { Workspace } from '../../workspace/workspace.js';
import { isHeartbeatRunning, readTiming, settingsInForce } from '../heartbeat/heartbeat-status.js';

export type JobsStatus = ReturnType<typeof jobsStatus>;
export type JobStatus = JobsStatus['jobs'][number];

/** Works from any shell, with opencode running or not, and goes by the settings of the process that runs the jobs. */
export async function storedJobsStatus(workspace: Workspace): Promise<JobsStatus> {
  const files = new JobFiles(workspace.root, () => settingsInForce(workspace).settings);
  return jobsStatus(workspace, await files.list());
}

/** What `jobs --json` prints. Times are in ISO 8601, and a job's `next` is null if it will not run. */
export function jobsStatus(workspace: Workspace, { jobs, problems }: JobList) {
  const timing = readTiming(workspace);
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
  const running = workspace.orElse('read the locks', () => isHeartbeatRunning(workspace), false);
  return {
    on: settings.jobs,
    running,
    timezone: zoneName(settings.timezone),
    jobs: jobs.map((job) => {
      const record = following(job, readJobRecord(workspace, job), now);
      const { next, held } = nextRunOf(job, record, timing, now);
      const recent = record.recent.map(shownRun);
      return {
        name: job.name,
        when: job.when,
        next: Number.isFinite(next) ? time(next) : null,
        held: held ?? null,
        enabled: job.enabled,
        remind: job.remind,
        watch: job.watch?.tool ?? null,
        agent: job.agent ?? settings.heartbeat_agent,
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

export function readJobRecord(workspace: Workspace, { name }: Job): JobRecord | undefined {
  return workspace.orElse("read a job's record", () => workspace.jobRecords.at(name).read(), undefined);
}

/** When a job can next start, and why that is not the next time of its schedule. */
function nextRunOf(
  job: Job,
  record: JobRecord,
  { plan, steering, ledger }: Timing,
  now: number,
): { next: number; held?: string } {
  const due = nextAttemptAt(job, record, plan.timezone);
  const start = Math.max(due, now);
  if (!job.enabled) return { next: Infinity, held: 'It is not enabled.' };
  if (due === Infinity)
    return {
      next: due,
      held: record.failures > 0 ? 'It failed, and was given up.' : 'Its schedule has no further time.',
    };
  if (plan.broken && !job.remind) return { next: Infinity, held: 'It waits until a wrong setting is fixed.' };
  if (isPaused(steering, start))
    return {
      next: steering.pause?.until ?? Infinity,
      held: steering.pause?.reason ?? 'Jobs are paused. `opencode-evolve resume` ends that.',
    };

  const spent = job.remind ? undefined : spentBudget(plan, ledger, start);
  if (spent) return { next: nextMidnight(start, plan.timezone), held: `Today's ${spent}.` };
  if (record.retry) return { next: due, held: 'Its last attempt did not finish, and is made again.' };
  if (slowdownOf(record.watch) > 0) return { next: due, held: 'It is slowed, since its result changes at every run.' };
  return { next: due };
}
