import { assign, fromPromise, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { zoneName } from '../../support/local-time.js';
import type { Reserve } from '../job/reserve.js';
import { lastingSource } from '../lasting-source.js';
import type { RunSlot } from '../released/run-slot.js';
import { CUT_OFF, hasFailed, withOutcome } from '../run/attempt.js';
import { queueSlot } from '../run/queue-slot.js';
import { isLongWait, LONGEST_NAP, nextRetry, withinItsWait } from '../run/retries.js';
import type { RunOutcome, RunTarget, RunText } from '../run/run.js';
import { runMachine } from '../run/run-machine.js';
import { toProvide } from '../to-provide.js';
import type { Appointment } from './ledger.js';
import {
  type BeatRecord,
  isGood,
  type Ledger,
  needsTrial,
  recordWithSpending,
  withAttemptEnded,
  withBeatSent,
  withoutCounts,
  withRecord,
  withSession,
  withSpending,
  withTrial,
  withTrialUndone,
} from './ledger.js';
import { appointmentAt, nextDue } from './pace.js';
import type { Plan } from './plan.js';
import { dayOf, isAtThreshold, nextAfter, spentBudget } from './schedule.js';
import { type BeatCauses, causesAt, idsOf, NO_CAUSES, type Steering, without } from './steering.js';
import type { ModelFacts, Spending } from './usage.js';
import { type BeatWaitCause, REFUSALS, whyBeatWaits } from './waiting.js';

/** What the heartbeat sees when it looks at the clock, the settings and the sessions. */
export interface Facts {
  now: number;
  plan: Plan;
  /** True while the heartbeat's own session is in a turn. */
  ownBusy: boolean;
  othersBusy: boolean;
  steering?: Steering;
  /** What the day's remaining jobs are expected to need. */
  reserve?: Reserve;
  /** True while a job is running or queued. Runs take turns, whatever `heartbeat_skip_active` says. */
  jobIsRunning?: boolean;
}

export interface HeartbeatContext extends Facts {
  steering: Steering;
  ledger: Ledger;
  /** When this process took the heartbeat's lock. */
  since: number;
  due: number;
  /** The attempt in progress, or the last one. */
  attempt: BeatRecord;
  target: RunTarget;
  text: RunText;
  /** The agent's wakes and the owner's `beat` commands that this attempt answers. */
  errands: BeatCauses;
  /** The ids of the wakes and commands that have been answered, but are still in the stored steering. */
  served: string[];
  /** What the attempt was due for, which decides whether it is tried again. */
  appointment: Appointment;
  /** True if the budget ended the attempt's run. */
  wasCutByBudget: boolean;
  /** The model's final answer to the attempt. */
  answer: string | null;
}

export type HeartbeatEvent =
  | { type: 'settings.changed' | 'steering.changed' }
  | { type: 'lock.lost' | 'queue.granted' }
  | ({ type: 'tokens.spent' } & Spending);

type Look = Facts & { stored?: Ledger };
type Claimed = { now: number; ledger: Ledger; since?: number };
type Opened = { session: string } & Partial<WithTarget>;
type WithLedger = { ledger: Ledger };
type WithTarget = { target: RunTarget };
type Prepared = WithTarget & { model?: ModelFacts } & Pick<Ledger, 'major' | 'root'> & { isCopy?: boolean };
// biome-ignore lint/suspicious/noConfusingVoidType: a beat need not give anything
type Ended = RunOutcome | void;
type WithText = { text: RunText };
type Cleaned = { session: string | null } & Partial<WithTarget>;

const BUSY_NAP = 15_000;

const isRequested = ({ steering }: HeartbeatContext): boolean => Boolean(steering.requests?.length);

/** Makes the guard that holds while a beat waits for this cause. */
const waitsFor =
  (cause: BeatWaitCause) =>
  ({ context }: { context: HeartbeatContext }): boolean =>
    whyBeatWaits(context, [cause]) !== undefined;

function retryOf({ ledger, appointment, plan, now }: HeartbeatContext): Ledger['retry'] {
  const limit = appointment.wakes.length > 0 ? Infinity : nextAfter(plan)(now);
  const retry = nextRetry(ledger.retry, { now, notBefore: ledger.notBefore, limit });
  return retry && { ...retry, ...appointment };
}

function putOff(context: HeartbeatContext, causes?: BeatWaitCause[]): BeatRecord {
  return { time: context.now, outcome: 'put off', reason: whyBeatWaits(context, causes)?.reason };
}

/** The heartbeat's actors, actions, guards and delays, by the names that its chart uses. */
export const heartbeatSetup = setup({
  types: { input: {} as { plan: Plan }, context: {} as HeartbeatContext, events: {} as HeartbeatEvent },
  actors: {
    claim: toProvide<Claimed | undefined>(),
    look: toProvide<Look, WithLedger>(),
    prepare: toProvide<Prepared | undefined, WithLedger>(),
    startNew: toProvide<Cleaned, WithTarget>(),
    archive: toProvide<Cleaned, WithTarget>(),
    compact: toProvide<Cleaned, WithTarget>(),
    ask: toProvide<
      { failed: boolean; hasMessage: boolean; whyNoMessage?: string } & Partial<WithText>,
      WithTarget & { note?: string }
    >(),
    recover: toProvide<WithText | undefined, WithTarget & WithText>(),
    openSession: toProvide<Opened, WithTarget>(),
    startFresh: fromPromise<Opened | undefined, WithTarget>(async () => undefined),
    save: toProvide<void, WithLedger>(),
    beat: runMachine as RunSlot,
    /** Holds the lock that `claim` took, sends `lock.lost` if another process takes it, and gives it up when stopped. */
    holdLock: lastingSource(),
    watchSettings: lastingSource(),
    watchSteering: lastingSource(),
    /** Starts a chart for each job's file, and stops them all when it is stopped. */
    keepJobs: lastingSource(),
    queue: queueSlot(),
    abort: toProvide<void, WithTarget>(),
    readClock: toProvide<{ now: number }>(),
  },
  actions: {
    saveLedger: () => {},
    commit: () => {},
    abortTurn: () => {},
    /** Aborts the turns of a run whose chart has crashed, and so can't stop them at the timeout. */
    abortCrashedRun: () => {},
    reportFailedRun: () => {},
    /** Tells each waiting `beat` command how the attempt ended. */
    answerRequests: () => {},
    /** Takes the wakes that are `served` out of the stored steering. */
    dropWakes: () => {},
    deleteFresh: () => {},
    alertFresh: () => {},
    alertFailures: () => {},
    alertRecovery: () => {},
    alertBudget: () => {},
    alertGivenUp: () => {},
    alertLongWait: () => {},
    /** Lets the budget check of each request know whether this beat must leave the jobs' reserve. */
    shareCauses: () => {},
    takeOver: assign((_, claimed: Claimed | undefined) => {
      if (!claimed) return {};
      const { now, ledger, since = now } = claimed;
      return { now, since, ledger: { ...ledger, waitFrom: ledger.waitFrom ?? now } };
    }),
    noteFacts: assign(({ context }, { stored, steering: given = {}, ...facts }: Look) => {
      const newest = stored && stored.beats > context.ledger.beats ? stored : context.ledger;
      // If the clock was set back, the start and the last beat would lie in the future.
      const since = Math.min(context.since, facts.now);
      const waitFrom = Math.min(newest.waitFrom ?? since, facts.now);
      const ledger = { ...newest, waitFrom, retry: withinItsWait(newest.retry, facts.now) };
      const served = idsOf(given).filter((id) => context.served.includes(id));
      const steering = without(given, served);
      return { ...facts, since, ledger, served, steering, due: nextDue({ plan: facts.plan, steering, ledger, since }) };
    }),
    forgiveFailures: assign({ ledger: ({ context }) => ({ ...context.ledger, failures: 0, notBefore: undefined }) }),
    countTokens: assign(({ context: { ledger, plan, attempt }, event }) => {
      if (event.type !== 'tokens.spent') return {};
      return {
        ledger: withSpending(ledger, event, dayOf(plan, event.at)),
        attempt: event.forJob ? attempt : recordWithSpending(attempt, event),
      };
    }),
    noteTarget: assign(({ context }, made: Partial<WithTarget> | undefined) => ({
      target: made?.target ?? context.target,
    })),
    noteModel: assign(({ context: { ledger } }, made: Prepared | undefined) => {
      const { major, root = ledger.root, model = ledger } = made ?? {};
      const { window, compactsAt, price } = model;
      // The id of a session that is gone is kept, since its successor gets the notifications that it had not read.
      const isGone = made?.isCopy || made?.target?.session === null;
      const own = isGone ? { ...withoutCounts(ledger), session: made.isCopy ? null : ledger.session } : ledger;
      return { ledger: { ...own, major, root, window, compactsAt, price } };
    }),
    noteText: assign(({ context }, made: Partial<WithText> | undefined) => ({ text: made?.text ?? context.text })),
    notePutOff: assign(({ context }) => ({ ledger: withRecord(context.ledger, putOff(context)) })),
    beginAttempt: assign(({ context }) => ({
      attempt: { time: context.now, outcome: 'ok' as const },
      errands: causesAt(context.steering, context.now),
      appointment: appointmentAt(context, context.now),
      wasCutByBudget: false,
      answer: null,
    })),
    noteRunning: assign({
      ledger: ({ context: { ledger, appointment, attempt, plan } }) => ({
        ...ledger,
        zone: zoneName(plan.timezone),
        running: { ...appointment, time: attempt.time },
      }),
    }),
    noteCutOff: assign(({ context }) => {
      const { time, ...appointment } = context.ledger.running ?? { ...context.appointment, time: context.now };
      return {
        attempt: { time, ...CUT_OFF },
        appointment,
        errands: NO_CAUSES,
        answer: null,
      };
    }),
    planRetry: assign({ ledger: ({ context }) => ({ ...context.ledger, retry: retryOf(context) }) }),
    dropRetry: assign({ ledger: ({ context }) => ({ ...context.ledger, retry: undefined }) }),
    noteRefusal: assign(({ context }) => ({
      attempt: putOff(context, REFUSALS),
      errands: { wakes: [], requests: context.steering.requests ?? [] },
      answer: null,
    })),
    serveWakes: assign({ served: ({ context }) => [...context.served, ...context.appointment.wakes] }),
    serveRequests: assign({ served: ({ context }) => [...context.served, ...context.errands.requests] }),
    resetCounters: assign(({ context: { ledger, attempt, plan } }, { session }: { session: string | null }) => ({
      ledger: { ...withSession(ledger, session), count: 0, tokens: 0, context: undefined },
      attempt: { ...attempt, cleanup: plan.policy },
    })),
    noteCleanupFailed: assign({
      attempt: ({ context }) => ({ ...context.attempt, cleanup: `${context.plan.policy} failed` }),
    }),
    countBeat: assign(({ context }, { session }: { session: string }) => ({
      ledger: withBeatSent(context.ledger, session, context.now),
    })),
    noteSkipped: assign(({ context }, { whyNoMessage }: { whyNoMessage?: string }) => ({
      attempt: {
        ...context.attempt,
        outcome: 'skipped' as const,
        reason: whyNoMessage ?? 'no hook gave a "user" message',
      },
    })),
    noteHookFailure: assign(({ context: { attempt, text } }) => ({
      attempt: withOutcome(attempt, {
        failed: text.failures.map(({ failure }) => failure).join('; ') || 'a hook failed',
      }),
    })),
    noteAnswer: assign(({ context }, end: Ended) => ({
      answer: end?.answer ?? '',
      ledger: { ...context.ledger, turnFailures: undefined, notBefore: undefined },
    })),
    countTurnFailure: assign({
      ledger: ({ context: { ledger } }) => ({ ...ledger, turnFailures: (ledger.turnFailures ?? 0) + 1 }),
    }),
    beginTrial: assign(({ context }, made: Opened | undefined) =>
      made ? { ledger: withBeatSent(withTrial(context.ledger, made.session), made.session, context.now) } : {},
    ),
    keepFresh: assign({ ledger: ({ context }) => ({ ...context.ledger, former: undefined }) }),
    goBack: assign({ ledger: ({ context }) => withTrialUndone(context.ledger) }),
    noteStopped: assign(({ context }, end: Ended) => ({
      attempt: { ...context.attempt, outcome: 'stopped' as const, reason: end?.stopped },
      wasCutByBudget: end?.byBudget === true,
    })),
    noteFailedRun: assign(({ context: { attempt, ledger } }, outcome: RunOutcome) => ({
      attempt: withOutcome(attempt, outcome),
      ledger: { ...ledger, notBefore: outcome.notBefore },
    })),
    noteTimeout: assign({ attempt: ({ context }) => ({ ...context.attempt, outcome: 'timeout' as const }) }),
    noteFailure: assign(({ context, event }) => ({
      attempt: withOutcome(context.attempt, { failed: 'error' in event ? messageOf(event.error) : '' }),
    })),
    recordAttempt: assign(({ context }, { now }: { now: number }) => ({
      now,
      ledger: withAttemptEnded(context.ledger, context.attempt, now),
    })),
  },
  guards: {
    gotLock: (_, claimed: object | undefined) => claimed !== undefined,
    cannotAnswerRequest: ({ context }) => isRequested(context) && whyBeatWaits(context, REFUSALS) !== undefined,
    isRequested: ({ context }) => isRequested(context),
    isOff: waitsFor('off'),
    isPaused: waitsFor('paused'),
    agentTurnedOff: waitsFor('offByAgent'),
    notDueAfterFailure: ({ context }) => context.ledger.failures > 0 && waitsFor('notDue')({ context }),
    notDue: waitsFor('notDue'),
    outsideHours: waitsFor('hours'),
    overBudget: waitsFor('budget'),
    reservedForJobs: waitsFor('reserve'),
    sessionBusy: waitsFor('busy'),
    mayStillBeat({ context }, { plan, now, steering = {} }: Facts) {
      const causes: BeatWaitCause[] =
        context.errands.requests.length > 0 ? ['wrongSetting'] : ['off', 'paused', 'hours'];
      return !whyBeatWaits({ ...context, plan, now, steering }, [...causes, 'budget']);
    },
    reachesBudget: ({ context: { plan, ledger }, event }) =>
      event.type === 'tokens.spent' &&
      spentBudget(plan, withSpending(ledger, event, dayOf(plan, event.at)), event.at) !== undefined,
    wasCutOff: ({ context }) => context.ledger.running !== undefined,
    /** Holds if the attempt needs no retry: it worked, or was for neither a wake nor a rare cron. */
    noPromiseBroken: ({ context: { appointment, attempt, answer, wasCutByBudget } }) => {
      const isLost = answer === null && (hasFailed(attempt) || wasCutByBudget);
      return !isLost || (appointment.wakes.length === 0 && !appointment.isCronBeat);
    },
    canRetry: ({ context }) => retryOf(context) !== undefined,
    belowThresholds: ({ context }) => !isAtThreshold(context.plan, context.ledger),
    nothingToCleanUp: ({ context: { ledger } }) => ledger.tokens === 0 && Boolean(ledger.turnFailures),
    policyIsNew: ({ context }) => context.plan.policy === 'new',
    policyIsArchive: ({ context }) => context.plan.policy === 'archive',
    policyIsCompact: ({ context }) => context.plan.policy === 'compact',
    keepsFailing: ({ context }) => needsTrial(context.ledger),
    gotFresh: (_, made: Opened | undefined) => made !== undefined,
    freshAnswered: ({ context }) => context.ledger.former !== undefined && context.answer !== null,
    freshFailed: ({ context: { ledger, attempt } }) => ledger.former !== undefined && hasFailed(attempt),
    freshIsEmpty: ({ context }) => context.ledger.tokens === 0,
    mustWaitLong: ({ context }) => isLongWait(context.ledger.notBefore, context.now),
    failedTwice: ({ context }) => context.ledger.failures >= 2,
    wasGood: ({ context }) => isGood(context.ledger, context.attempt),
    aHookFailed: (_, output: { failed: boolean }) => output.failed,
    wasStopped: (_, end: Ended) => end?.stopped !== undefined,
    runFailed: (_, end: Ended) => end?.failed !== undefined || end?.timedOut !== undefined,
    /** The plugin makes this false, since its `beat` is the run chart. See `released/beat-timeout.ts`. */
    beatKeepsNoTime: () => true,
    hasMessage: (_, output: { hasMessage: boolean }) => output.hasMessage,
  },
  delays: {
    claimRetry: 5000,
    nap: LONGEST_NAP,
    untilDue: ({ context }) => Math.min(context.due - context.now, LONGEST_NAP),
    untilResumed: ({ context: { steering, now } }) => Math.min((steering.pause?.until ?? Infinity) - now, LONGEST_NAP),
    nextMinute: ({ context }) => LONGEST_NAP - (context.now % LONGEST_NAP),
    busyNap: ({ context: { plan } }) => (plan.cron ? BUSY_NAP : Math.min(BUSY_NAP, Math.max(plan.interval, 100))),
    beatTimeout: ({ context }) => context.plan.timeout,
    // A cleanup and the beat may each take the timeout. The rest is for hooks and for a slow host.
    watchdog: ({ context }) => 2 * context.plan.timeout + 1_800_000,
  },
});
