import { assign, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { nextTime } from '../../support/spellings/when.js';
import { cutMiddle } from '../../support/strings.js';
import type { Steering } from '../heartbeat/steering.js';
import { isPaused } from '../heartbeat/steering.js';
import type { RunSlot } from '../released/run-slot.js';
import { queueSlot } from '../run/queue-slot.js';
import { toRecorded } from '../run/recorded.js';
import type { Retry } from '../run/retries.js';
import { CUT_OFF, LONGEST_BACK_OFF, nextRetry } from '../run/retries.js';
import type { RunOutcome, RunTarget, RunText } from '../run/run.js';
import { NO_TARGET } from '../run/run.js';
import { runMachine } from '../run/run-machine.js';
import { toProvide } from '../to-provide.js';
import type { Job } from './job.js';
import type { JobRecord, JobRun } from './record.js';
import { following, nextAttemptAt, owedTime, periodAfter, servedUpTo, withRun } from './record.js';
import type { WatchResult } from './watch.js';
import { isNews, slowdownOf } from './watch.js';

/** What a job's chart sees when it looks at the clock, its file, the settings and the steering. */
export interface JobFacts {
  now: number;
  /** Null if the file is gone or wrong, or if the setting `jobs` is off. */
  job: Job | null;
  timezone: string | null;
  /** The limit on one run, which is the heartbeat's unless the job has its own. */
  timeout: number;
  /** Says why no model may be called now: the budget is spent, or a setting is wrong. */
  obstacle?: string;
  pause?: Steering['pause'];
  /** An id for each `opencode-evolve beat --job` that is waiting. */
  requests: string[];
}

export interface JobContext extends JobFacts {
  name: string;
  record: JobRecord;
  /** The attempt in progress, or the last one. */
  attempt: JobRun;
  /** The ids of the requests that have been answered, but are still waiting. */
  served: string[];
  /** What the watch gave in this attempt. */
  seen: WatchResult | null;
  target: RunTarget;
  text: RunText;
  outcome: RunOutcome;
}

export type JobEvent =
  /** The job's file has changed, or else the settings or the steering. */
  | { type: 'job.changed' | 'steering.changed' }
  /** No other run is going on any more. */
  | { type: 'queue.granted' }
  | { type: 'tokens.spent'; tokens: number; cost?: number };

type Loaded = JobFacts & { record?: JobRecord };
type Opened = { target: RunTarget; text: RunText };
export type JobWork = Pick<JobContext, 'record' | 'attempt' | 'seen'> & { job: Job };

/** Timers stand still while a machine sleeps, and ignore a changed clock, so no wait is longer than this. */
const LONGEST_NAP = 60_000;
const KEPT_SESSIONS = 3;
const LONGEST_ANSWER = 1000;

/** A job's actors, actions, guards and delays, by the names that its chart uses. */
export const jobSetup = setup({
  types: { input: {} as { name: string }, context: {} as JobContext, events: {} as JobEvent },
  actors: {
    load: toProvide<Loaded, { name: string }>(),
    look: toProvide<JobFacts, { name: string }>(),
    queue: queueSlot(),
    save: toProvide<void, Pick<JobContext, 'name' | 'record'>>(),
    remind: toProvide<void, JobWork>(),
    watch: toProvide<WatchResult, JobWork>(),
    openSession: toProvide<Opened, JobWork>(),
    run: runMachine as RunSlot,
    readClock: toProvide<{ now: number }>(),
    removeFile: toProvide<void, JobWork>(),
  },
  actions: {
    saveRecord: () => {},
    /** Logs the attempt, adds it to the history, and commits what it has changed. */
    commit: () => {},
    /** Tells each waiting `beat --job` command how the attempt ended. */
    answerRequests: () => {},
    abortTurn: () => {},
    /** Deletes the oldest of the job's sessions. */
    deleteOldSession: () => {},
    alertGivenUp: () => {},
    alertRecovery: () => {},
    alertPutOff: () => {},
    alertSlowed: () => {},
    /** Has the workspace let go of this chart. */
    dismiss: () => {},

    noteRecord: assign(({ context }, { record }: Loaded) => ({ record: record ?? context.record })),
    noteFacts: assign(({ context }, { now, job, timezone, timeout, obstacle, pause, requests }: JobFacts) => ({
      ...{ now, job, timezone, timeout, obstacle, pause },
      record: job ? following(job, context.record, now) : context.record,
      requests: requests.filter((id) => !context.served.includes(id)),
      served: context.served.filter((id) => requests.includes(id)),
    })),
    forgiveFailures: assign({
      record: ({ context: { record, now } }) => ({
        ...record,
        failures: 0,
        notBefore: undefined,
        retry: record.retry && { at: now, attempts: 0 },
      }),
    }),
    noteCutOff: assign(({ context: { record, attempt } }) => ({
      attempt: { ...(record.running ?? attempt), outcome: 'failed' as const, reason: CUT_OFF },
      requests: [],
    })),
    notePutOff: assign({
      record: ({ context: { record, now, obstacle } }) =>
        record.recent.at(-1)?.outcome === 'put off'
          ? record
          : withRun(record, { time: now, outcome: 'put off', reason: obstacle }),
    }),
    noteRefusal: assign(({ context: { now, obstacle } }) => ({
      attempt: { time: now, outcome: 'put off' as const, reason: obstacle },
      outcome: {},
    })),
    serveRequests: assign(({ context: { served, requests } }) => ({ served: [...served, ...requests] })),

    beginAttempt: assign(({ context }) => {
      const attempt = { time: context.now, outcome: 'ok' as const, due: dueOf(context) };
      return { attempt, record: { ...context.record, running: attempt }, seen: null, outcome: {}, target: NO_TARGET };
    }),
    noteUnchanged: assign(({ context: { attempt, record } }) => ({
      attempt: { ...attempt, outcome: 'skipped' as const, reason: 'nothing has changed' },
      record: { ...record, watch: record.watch && { ...record.watch, changesInARow: 0 } },
    })),
    noteChange: assign(({ context: { record } }, seen: WatchResult) => ({
      seen,
      record: { ...record, watch: record.watch && { ...record.watch, missed: record.watch.missed ?? seen } },
    })),
    noteSession: assign(({ context: { record } }, { target, text }: Opened) => ({
      ...{ target, text },
      record: { ...record, sessions: [...record.sessions, target.session?.id ?? ''] },
    })),
    dropOldSession: assign({
      record: ({ context: { record } }) => ({ ...record, sessions: record.sessions.slice(1) }),
    }),
    countTokens: assign(({ context: { attempt: before, record }, event }) => {
      if (event.type !== 'tokens.spent') return {};
      const attempt = {
        ...before,
        tokens: (before.tokens ?? 0) + event.tokens,
        cost: (before.cost ?? 0) + (event.cost ?? 0) || undefined,
      };
      return { attempt, record: { ...record, running: attempt } };
    }),
    noteOutcome: assign(({ context }, outcome: RunOutcome) => ({
      outcome,
      attempt: { ...context.attempt, ...toRecorded(outcome) },
    })),
    noteError: assign(({ context }, error: unknown) => ({
      attempt: { ...context.attempt, ...toRecorded({ failed: messageOf(error) }) },
    })),
    noteHang: assign({ attempt: ({ context }) => ({ ...context.attempt, outcome: 'timeout' as const }) }),

    recordAttempt: assign(({ context: { record, attempt, outcome } }, { now }: { now: number }) => ({
      now,
      record: { ...withRun(record, { ...attempt, ended: now }), running: undefined, notBefore: outcome.notBefore },
    })),
    noteSuccess: assign({ record: ({ context }) => withSuccess(context) }),
    planRetry: assign({ record: ({ context }) => ({ ...context.record, retry: retryOf(context) }) }),
    countFailure: assign({ record: ({ context: { record } }) => ({ ...record, failures: record.failures + 1 }) }),
    serveTime: assign({
      record: ({ context: { job, record, attempt, now } }) =>
        job && attempt.due !== undefined
          ? { ...record, from: servedUpTo(job, attempt.due, now), retry: undefined }
          : record,
    }),
  },
  guards: {
    wasCutOff: ({ context }) => context.record.running !== undefined,
    isGone: ({ context }) => context.job === null,
    cannotAnswerRequest: ({ context }) => context.requests.length > 0 && isBlocked(context),
    isRequested: ({ context }) => context.requests.length > 0,
    hasNoNextTime: ({ context }) => nextAt(context) === Infinity,
    isPaused: ({ context }) => isPaused(context, context.now),
    notDue: ({ context }) => context.now < nextAt(context),
    isBlocked: ({ context }) => isBlocked(context),
    isReminder: ({ context }) => context.job?.remind === true,
    mayStillRun: ({ context }) =>
      context.job?.remind === false &&
      !isBlocked(context) &&
      (context.requests.length > 0 || (!isPaused(context, context.now) && context.now >= nextAt(context))),
    hasWatch: ({ context }) => context.job?.watch !== undefined,
    hasChanged: ({ context: { record } }, seen: WatchResult) => !record.watch || isNews(record.watch, seen),
    hasTooManySessions: ({ context }) => context.record.sessions.length > KEPT_SESSIONS,
    succeeded: ({ context: { attempt } }) => attempt.outcome === 'ok' || attempt.outcome === 'skipped',
    wasUnscheduled: ({ context }) => context.attempt.due === undefined,
    personTookOver: ({ context: { attempt, outcome } }) => attempt.outcome === 'stopped' && !outcome.byBudget,
    canRetry: ({ context }) => retryOf(context) !== undefined,
    isFinished: ({ context: { job, attempt } }) => job?.schedule.kind === 'once' && attempt.due !== undefined,
    isNewlySlowed: ({ context: { job, record, seen, now, timezone } }) =>
      job !== null &&
      seen !== null &&
      slowdownOf(record.watch) === 1 &&
      periodAfter(job.schedule, nextTime(job.schedule, now, timezone), timezone) < LONGEST_BACK_OFF,
  },
  delays: {
    nap: LONGEST_NAP,
    untilDue: ({ context }) => Math.min(nextAt(context) - context.now, LONGEST_NAP),
    untilResumed: ({ context: { pause, now } }) => Math.min((pause?.until ?? Infinity) - now, LONGEST_NAP),
    nextMinute: ({ context }) => LONGEST_NAP - (context.now % LONGEST_NAP),
    // The run keeps its own time. The rest is for the watch, and for a slow host.
    watchdog: ({ context }) => context.timeout + 1_800_000,
  },
});

function nextAt({ job, record, timezone }: JobContext): number {
  return job ? nextAttemptAt(job, record, timezone) : Infinity;
}

function isBlocked({ job, obstacle }: JobContext): boolean {
  return obstacle !== undefined && !job?.remind;
}

/** A run that the owner asks for early is only a trial. It leaves the schedule alone, so that it can't cancel a reminder. */
function dueOf({ job, record, timezone, now }: JobContext): number | undefined {
  if (!job?.enabled) return undefined;
  const owed = job.schedule.kind === 'once' ? job.schedule.at : owedTime(job, record, timezone);
  return owed <= now ? owed : undefined;
}

function retryOf({ job, record, timezone, now }: JobContext): Retry | undefined {
  if (!job) return undefined;
  const owed = owedTime(job, record, timezone);
  const limit = nextTime(job.schedule, servedUpTo(job, Math.min(owed, now), now), timezone);
  return nextRetry(record.retry, { now, notBefore: record.notBefore, limit });
}

function withSuccess({ record, attempt, outcome: { answer }, seen, now }: JobContext): JobRecord {
  if (answer === undefined) return { ...record, failures: 0 };
  const { watch } = record;
  return {
    ...record,
    failures: 0,
    answer: { time: now, text: cutMiddle(answer, LONGEST_ANSWER) },
    expected: { tokens: attempt.tokens ?? 0, cost: attempt.cost ?? 0 },
    watch:
      watch && seen ? { key: watch.key, known: seen, changesInARow: watch.known ? watch.changesInARow + 1 : 0 } : watch,
  };
}
