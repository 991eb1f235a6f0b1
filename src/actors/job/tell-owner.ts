import type { AskedPermission } from '../../host/listener.js';
import type { Job } from '../../machines/job/job.js';
import { nextAttemptAt } from '../../machines/job/record.js';
import type { JobContext } from '../../machines/job/setup.js';
import { CHANGES_BEFORE_SLOWING } from '../../machines/job/watch.js';
import { runOfJob } from '../../machines/run/run.js';
import { dayAndTime, localTime } from '../../support/local-time.js';
import { oneLine } from '../../support/strings.js';
import { tellTrouble } from '../run/attempts.js';
import type { Services } from '../services.js';

/** A job that keeps failing raises one alert a day. */
export function tellGivenUp(services: Services, { name, job, attempt, record, now, timezone }: JobContext): void {
  const cause =
    attempt.outcome === 'timeout'
      ? ['it ran into its timeout', attempt.reason].filter(Boolean).join(': ')
      : attempt.reason;
  const next = job ? nextAttemptAt(job, record, timezone) : Infinity;
  const sequel = Number.isFinite(next)
    ? `It runs next on ${dayAndTime(next, timezone)}.`
    : 'It will not run again by itself.';
  const message = `The job "${name}", due ${dayAndTime(attempt.due ?? now, timezone)}, could not be done: ${cause}\n${sequel}`;
  tellTrouble(services, runOfJob(name), message, localTime(now, timezone).date);
}

/** Says at once that a job's project is out of reach. For a job that repeats, this is the day's alert. */
export function tellUnreachable(services: Services, { name, schedule }: Job, cause: string): void {
  const instance = schedule.kind === 'once' ? cause : localTime(Date.now(), services.workspace.settings.timezone).date;
  tellTrouble(services, runOfJob(name), `The job "${name}" can't run: ${cause}.`, instance);
}

export function tellPutOff({ workspace: { log } }: Services, { name, obstacle, now, timezone }: JobContext): void {
  log.alert(`The job "${name}" is due, and has to wait: ${obstacle}. It runs as soon as that is over.`, {
    topic: `job ${name} put off`,
    instance: localTime(now, timezone).date,
  });
}

export function tellSlowed({ workspace: { log } }: Services, { name, job, now }: JobContext): void {
  const message = `The result that the job "${name}" watches has changed ${CHANGES_BEFORE_SLOWING} times in a row, so it now looks less often, down to every six hours. If the result shows the time or a counter, narrow what ${job?.watch?.tool} gives.`;
  log.alert(message, { topic: `job ${name} slowed`, instance: new Date(now).toISOString().slice(0, 10) });
}

/** Gives the reason for the model, and tells the owner once which rule stood in a job's way. */
export function tellRefusedPermission(
  { workspace: { log }, jobs }: Services,
  job: string,
  { permission, patterns }: AskedPermission,
): string {
  const rule = `${permission} (${oneLine(patterns.join(', '))})`;
  jobs.noteRefusal(runOfJob(job), rule);
  log.alert(
    `The job "${job}" was refused ${rule}: the permission rule says "ask", and nobody is there to answer. Set it to "allow" if the job needs it.`,
    { topic: `job ${job} asks ${permission}`, instance: '' },
  );
  return `${rule} needs your owner's approval, and nobody is there during a job, so it is refused. Your owner has been told. Do without it.`;
}
