import type { AskedPermission } from '../../host/listener.js';
import { nextAttemptAt } from '../../machines/job/record.js';
import type { JobContext } from '../../machines/job/setup.js';
import { CHANGES_BEFORE_SLOWING } from '../../machines/job/watch.js';
import { dayAndTime, localTime } from '../../support/local-time.js';
import { oneLine } from '../../support/strings.js';
import type { Log } from '../../workspace/log.js';

type Alerts = Pick<Log, 'raise' | 'clear'>;

/** A job that keeps failing raises one alert a day. */
export function tellGivenUp(log: Alerts, { name, job, attempt, record, now, timezone }: JobContext): void {
  const cause =
    attempt.outcome === 'timeout'
      ? ['it ran into its timeout', attempt.reason].filter(Boolean).join(': ')
      : attempt.reason;
  const next = job ? nextAttemptAt(job, record, timezone) : Infinity;
  const sequel = Number.isFinite(next)
    ? `It runs next on ${dayAndTime(next, timezone)}.`
    : 'It will not run again by itself.';
  const message = `The job "${name}", due ${dayAndTime(attempt.due ?? now, timezone)}, could not be done: ${cause}\n${sequel} \`opencode-evolve beat --job ${asShellWord(name)}\` tries it now.`;
  log.raise(`job ${name}`, message, localTime(now, timezone).date);
}

/** The agent chooses a job's name, and the owner may paste the command. */
function asShellWord(name: string): string {
  return /^\w[\w.-]*$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
}

export function tellJobRecovery(log: Alerts, { name, job }: JobContext): void {
  log.clear(`job ${name}`, job?.schedule.kind === 'once' ? undefined : `The job "${name}" works again.`);
}

export function tellPutOff(log: Alerts, { name, obstacle, now, timezone }: JobContext): void {
  log.raise(
    `job ${name} put off`,
    `The job "${name}" is due, and has to wait: ${obstacle}. It runs as soon as that is over.`,
    localTime(now, timezone).date,
  );
}

export function tellSlowed(log: Alerts, { name, job, now }: JobContext): void {
  const message = `The result that the job "${name}" watches has changed ${CHANGES_BEFORE_SLOWING} times in a row, so it now looks less often, down to every six hours. If the result shows the time or a counter, narrow what ${job?.watch?.tool} gives.`;
  log.raise(`job ${name} slowed`, message, new Date(now).toISOString().slice(0, 10));
}

/** Gives the reason for the model, and tells the owner once which rule stood in a job's way. */
export function tellRefusedPermission(log: Alerts, job: string, { permission, patterns }: AskedPermission): string {
  const rule = `${permission} (${oneLine(patterns.join(', '))})`;
  log.raise(
    `job ${job} asks ${permission}`,
    `The job "${job}" was refused ${rule}: the permission rule says "ask", and nobody is there to answer. Set it to "allow" if the job needs it.`,
  );
  return `${rule} needs your owner's approval, and nobody is there during a job, so it is refused. Your owner has been told. Do without it.`;
}
