import { assign, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { zoneName } from '../../support/local-time.js';
import { nextTime } from '../../support/spellings/when.js';
import { cutMiddle } from '../../support/strings.js';
import type { Steering } from '../heartbeat/steering.js';
import type { RunSlot } from '../released/run-slot.js';
import { CUT_OFF, withBill, withOutcome, withRefusal } from '../run/attempt.js';
import { queueSlot } from '../run/queue-slot.js';
import type { Retry } from '../run/retries.js';
import { isLongWait, LONGEST_BACK_OFF, LONGEST_NAP, nextRetry } from '../run/retries.js';
import type { RunOutcome, RunTarget, RunText } from '../run/run.js';
import { NO_TARGET } from '../run/run.js';
import { runMachine } from '../run/run-machine.js';
import { toProvide } from '../to-provide.js';
import type { Job } from './job.js';
import type { JobRecord, JobRun } from './record.js';
import { currentRecord, nextAttemptAt, owedTime, periodAfter, servedUpTo, withRun } from './record.js';
import { type JobObstacle, type JobWaitCause, whyJobWaits } from './waiting.js';
import type { WatchResult } from './watch.js';
import { isNews, slowdownOf, withMissed } from './watch.js';

/** What a job's chart sees when it looks at the clock, its file, the settings and the steering. */
export interface JobFacts extends JobObstacle {
  now: number;
  /** Null if the file is gone or wrong, or if the setting `jobs` is off. */
  job: Job | null;
  timezone: string | null;
  /** The limit on one run, which is the heartbeat's unless the job has its own. */
  timeout: number;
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
  /** When the watch last looked while the model was out of reach. */
  lookedAt?: number;
  target: RunTarget;
  text: RunText;
  outcome: RunOutcome;
}

export type JobEvent =
  /** The job's file has changed. If that was `duringRun` of a beat or a job, the agent has probably done it. */
  | { type: 'job.changed'; duringRun?: boolean }
  /** The settings or the steering have changed. */
  | { type: 'steering.changed' }
  | { type: 'permission.refused'; rule: string }
  /** No other run is going on any more. */
  | { type: 'queue.granted' }
  | { type: 'tokens.spent'; tokens: number; cost?: number };

type Loaded = JobFacts & { record?: JobRecord };
type Opened = { target: RunTarget; text: RunText };
export type JobWork = Pick<JobContext, 'record' | 'attempt' | 'seen'> & { job: Job };

/** A watch leaves the queue for a look no sooner than this, since the turn before it may be only another watch's look. */
const SHORTEST_STAY_IN_QUEUE = 1000;
const KEPT_SESSIONS = 3;
const LONGEST_ANSWER = 1000;

/** A job's actors, actions, guards and delays, by the names that its chart uses. */
export const jobSetup = setup({
  types: { input: {} as { name: string }, context: {} as JobContext, events: {} as JobEvent },
  actors: {
    load: toProvide<Loaded, { name: string }>(),
    look: toProvide<JobFacts, { name: string; record: JobRecord }>(),
    queue: queueSlot(),
    save: toProvide<void, { name: string; record: JobRecord }>(),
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
    alertLongWait: () => {},
    /** Has the workspace let go of this chart. */
    dismiss: () => {},

    noteRecord: assign(({ context }, { record }: Loaded) => ({ record: record ?? context.record })),
    noteFacts: assign(({ context }, { now, job, timezone, timeout, requests, ...held }: JobFacts) => ({
      ...{ now, job, timezone, timeout, obstacle: held.obstacle, obstacleKind: held.obstacleKind, pause: held.pause },
      record: job ? recordAfterLook(context, job, now, timezone) : context.record,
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
      attempt: { ...(record.running ?? attempt), ...CUT_OFF },
      requests: [],
    })),
    notePutOff: assign({
      record: ({ context: { record, now, obstacle } }) =>
        withRun(record, { time: now, outcome: 'put off', reason: obstacle }),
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
      record: { ...record, watch: record.watch && withMissed(record.watch, seen) },
    })),
    /** Keeps a change for the run that is to come. The attempt goes on record with that run. */
    keepForLater: assign(({ context: { record } }, { now }: { now: number }) => ({
      lookedAt: now,
      record: { ...record, running: undefined },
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
      const attempt = withBill(before, event);
      return { attempt, record: { ...record, running: attempt } };
    }),
    noteRefusedPermission: assign(({ context, event }) =>
      event.type === 'permission.refused' ? { attempt: withRefusal(context.attempt, event.rule) } : {},
    ),
    noteOutcome: assign(({ context: { attempt } }, outcome: RunOutcome) => ({
      outcome,
      attempt: outcome.answer === undefined ? withOutcome(attempt, outcome) : attempt,
    })),
    noteSkippedTurn: assign(({ context: { attempt } }, { answer }: RunOutcome) => ({
      attempt: withOutcome(attempt, { failed: `a hook skipped its turn: ${answer}` }),
    })),
    noteError: assign(({ context }, error: unknown) => ({
      attempt: withOutcome(context.attempt, { failed: messageOf(error) }),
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
      record: ({ context: { job, record, attempt, now, timezone } }) =>
        job && attempt.due !== undefined
          ? { ...record, from: servedUpTo(job, attempt.due, now), zone: zoneName(timezone), retry: undefined }
          : record,
    }),
  },
  guards: {
    wasCutOff: ({ context }) => context.record.running !== undefined,
    isGone: ({ context }) => context.job === null,
    cannotAnswerRequest: ({ context }) => context.requests.length > 0 && waitsFor(context, ['blocked']),
    isRequested: ({ context }) => context.requests.length > 0,
    hasNoNextTime: ({ context }) => waitsFor(context, ['noNextTime']),
    isPaused: ({ context }) => waitsFor(context, ['paused']),
    notDue: ({ context }) => waitsFor(context, ['notDue']),
    isBlocked: ({ context }) => waitsFor(context, ['blocked', 'reserve']),
    // A wrong setting may have cost the watched hook its grant, and its failure would then pass for a change.
    mayLookOverBudget: ({ context }) =>
      (context.obstacleKind === 'budget' || context.obstacleKind === 'reserve') && nextLookAt(context) <= context.now,
    mayStillLook: ({ context }) =>
      mayGoOn(context, ['noNextTime', 'paused', 'notDue']) &&
      context.obstacleKind !== 'wrongSetting' &&
      nextLookAt(context) <= context.now,
    wasEditedByOwner: ({ event }) => !(event.type === 'job.changed' && event.duringRun),
    isReminder: ({ context }) => context.job?.remind === true,
    mayStillRun: ({ context }) => context.job?.remind === false && !waitsFor(context, ['blocked']) && mayGoOn(context),
    hasWatch: ({ context }) => context.job?.watch !== undefined,
    hasChanged: ({ context: { record } }, seen: WatchResult) => !record.watch || isNews(record.watch, seen),
    hasTooManySessions: ({ context }) => context.record.sessions.length > KEPT_SESSIONS,
    skippedItsOnlyTurn: ({ context: { job } }, { wasSkipped }: RunOutcome) =>
      wasSkipped === true && job?.schedule.kind === 'once',
    mustWaitLong: ({ context }) => isLongWait(context.record.notBefore, context.now),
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
    untilLook: ({ context }) =>
      Math.max(Math.min(nextLookAt(context) - context.now, LONGEST_NAP), SHORTEST_STAY_IN_QUEUE),
    // The run keeps its own time. The rest is for the watch, and for a slow host.
    watchdog: ({ context }) => context.timeout + 1_800_000,
  },
});

export function nextAt({ job, record, timezone }: JobContext): number {
  return job ? nextAttemptAt(job, record, timezone) : Infinity;
}

function waitsFor({ job, ...situation }: JobContext, causes?: JobWaitCause[]): boolean {
  return job !== null && whyJobWaits({ ...situation, job }, causes) !== undefined;
}

/** A run that the owner has asked for passes over these `causes`. */
function mayGoOn(context: JobContext, causes?: JobWaitCause[]): boolean {
  return context.requests.length > 0 || !waitsFor(context, causes);
}

/** Gives the time of the next look of a watch that is due and can't have the model, or `Infinity` for any other job. */
function nextLookAt({ job, record, lookedAt = Infinity, now, timezone }: JobContext): number {
  if (!job?.watch) return Infinity;
  return record.watch?.missed && lookedAt <= now ? nextTime(job.schedule, lookedAt, timezone) : now;
}

/**
 * Gives the record for the job's file as a look has found it. A new schedule starts afresh, unless it came during the
 * job's own run: otherwise a run that fails could give itself new retries, or a time that has passed, without end.
 */
function recordAfterLook(
  { record, now: before }: JobContext,
  job: Job,
  now: number,
  timezone: string | null,
): JobRecord {
  const current = currentRecord(job, record, now);
  const last = record.recent.findLast(({ due }) => due !== undefined);
  // A record of an earlier release names no zone.
  if (current.schedule === record.schedule)
    return last && last.ended === current.from ? { ...current, zone: current.zone ?? zoneName(timezone) } : current;
  if (last?.ended !== before) return current;
  const isOver = job.schedule.kind === 'once' && job.schedule.at <= now && !record.retry;
  return { ...current, from: isOver ? now : current.from, retry: record.retry, failures: record.failures };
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

function withSuccess({ record, attempt, outcome: { answer, wasSkipped }, seen, now }: JobContext): JobRecord {
  if (answer === undefined || wasSkipped) return { ...record, failures: 0 };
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
