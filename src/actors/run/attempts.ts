import { type AttemptRecord, hasFailed } from '../../machines/run/attempt.js';
import { jobOfRun, type RunName } from '../../machines/run/run.js';
import { dayAndTime, localTime } from '../../support/local-time.js';
import { ownerCommand } from '../../support/owner-command.js';
import { commitLater } from '../base-services.js';
import type { Services } from '../services.js';

/** An attempt at a beat or a job that is over. */
export interface EndedAttempt {
  run: RunName;
  attempt: AttemptRecord & { cleanup?: string };
  session?: string;
  answer?: string;
}

export function describeOutcome({ outcome, reason }: AttemptRecord): string {
  return reason ? `${outcome}: ${reason}` : outcome;
}

/** Logs an attempt, adds it to the history unless it did nothing, and commits what has changed. */
export function recordAttempt(services: Services, { run, attempt, session, answer }: EndedAttempt): void {
  const { workspace, background } = services;
  const { time, outcome, reason, tokens, cost, cleanup } = attempt;
  const job = jobOfRun(run);
  const subject = job === undefined ? 'Heartbeat' : `Job ${job}`;
  const isIdle = outcome === 'skipped' && !tokens;
  // A watch may look every minute, and a look that finds nothing is not worth a run of git.
  const isQuietLook = isIdle && job !== undefined;
  workspace.log.write({
    level: isQuietLook ? 'debug' : hasFailed(attempt) ? 'warn' : 'info',
    session,
    message: `${subject} ${describeOutcome(attempt)}${cleanup ? ` (cleanup: ${cleanup})` : ''}`,
  });
  const kind = job === undefined ? 'beat' : 'job';
  const entry = { kind, job, time, outcome, reason, tokens, cost, answer, session } as const;
  if (!isIdle) background.track('add to the history', workspace.history.addRun(entry));
  if (!isQuietLook) commitLater(services, subject);
}

/** Tells each `opencode-evolve beat` that waits with one of these `requests` how the attempt ended. */
export function answerRequests({ workspace, background }: Services, requests: string[], ended: EndedAttempt): void {
  const answer = { beat: ended.attempt, session: ended.session ?? null, answer: ended.answer ?? null };
  if (requests.length > 0)
    background.track('answer `opencode-evolve beat`', workspace.steering.answer(requests, answer));
}

/**
 * Tells the owner that the beats or a job are in trouble, and how to try now. It is said once for each `instance`,
 * until `tellRecovery` ends it.
 */
export function tellTrouble({ workspace }: Services, run: RunName, message: string, instance = ''): void {
  workspace.log.alert(`${message} ${howToTry(run)}`, { topic: topicOf(run), instance });
}

/** Ends what `tellTrouble` began. `message` is sent only if there was trouble. */
export function tellRecovery({ workspace }: Services, run: RunName, message?: string): void {
  workspace.log.clear(topicOf(run), message);
}

/** Says when the provider allows the next attempt. A later wait that ends on the same day is not told again. */
export function tellLongWait({ workspace }: Services, { run, attempt }: EndedAttempt, until = 0): void {
  const { timezone } = workspace.settings;
  const job = jobOfRun(run);
  const who = job === undefined ? 'Beats wait' : `The job "${job}" waits`;
  const message = `${who} until ${dayAndTime(until, timezone)}, since ${attempt.reason}\n${howToTry(run)}`;
  workspace.log.alert(message, { topic: `${topicOf(run)} waits`, instance: localTime(until, timezone).date });
}

function topicOf(run: RunName): string {
  const job = jobOfRun(run);
  return job === undefined ? 'beats' : `job ${job}`;
}

function howToTry(run: RunName): string {
  const job = jobOfRun(run);
  if (job === undefined) return `${ownerCommand('beat')} tries one now.`;
  // The agent chooses a job's name, and the owner may paste the command.
  const word = /^\w[\w.-]*$/.test(job) ? job : `'${job.replaceAll("'", "'\\''")}'`;
  return `${ownerCommand(`beat --job ${word}`)} tries it now.`;
}
