import { assign, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { oneLine } from '../../support/strings.js';
import { toProvide } from '../to-provide.js';
import type { BeatEnd, BeatTarget, BeatText } from './beat.js';
import {
  type BeatRecord,
  type Ledger,
  recordWithSpending,
  withAttemptEnded,
  withBeatSent,
  withPutOff,
  withSpending,
} from './ledger.js';
import type { Plan } from './plan.js';
import { dayOf, dueAt, isAtThreshold, isOverBudget, isWithinHours } from './schedule.js';
import type { ModelFacts, Spending } from './usage.js';

/** What the heartbeat sees when it looks at the clock, the settings and the sessions. */
export interface Facts {
  now: number;
  plan: Plan;
  /** The heartbeat's own session is in a turn. */
  ownBusy: boolean;
  othersBusy: boolean;
}

export interface HeartbeatContext extends Facts {
  ledger: Ledger;
  /** When this process became the owner. */
  since: number;
  due: number;
  /** The attempt in progress, or the last one. */
  attempt: BeatRecord;
  target: BeatTarget;
  text: BeatText;
}

export type HeartbeatEvent =
  { type: 'settings.changed' } | { type: 'lock.lost' } | ({ type: 'tokens.spent' } & Spending);

type Look = Facts & { stored?: Ledger };
type WithLedger = { ledger: Ledger };
type WithTarget = { target: BeatTarget };
type Prepared = WithTarget & { model?: ModelFacts; major?: Ledger['major'] };
// biome-ignore lint/suspicious/noConfusingVoidType: a beat need not give anything
type Ended = BeatEnd | void;
type WithText = { text: BeatText };
type Cleaned = { session: string | null } & Partial<WithTarget>;

/** Timers stand still while a machine sleeps and ignore a changed clock, so no wait is longer than this. */
const LONGEST_NAP = 60_000;
const BUSY_NAP = 15_000;

const holdsBack = ({ plan, ownBusy, othersBusy }: Facts): boolean => ownBusy || (plan.skipActive && othersBusy);

/** The heartbeat's actors, actions, guards and delays, by the names that its chart uses. */
export const heartbeatSetup = setup({
  types: { input: {} as { plan: Plan }, context: {} as HeartbeatContext, events: {} as HeartbeatEvent },
  actors: {
    claim: toProvide<{ now: number; ledger: Ledger } | undefined>(),
    look: toProvide<Look, WithLedger>(),
    prepare: toProvide<Prepared | undefined, WithLedger>(),
    startNew: toProvide<Cleaned, WithTarget>(),
    archive: toProvide<Cleaned, WithTarget>(),
    compact: toProvide<Cleaned, WithTarget>(),
    ask: toProvide<{ failed: boolean; hasMessage: boolean } & Partial<WithText>, WithTarget>(),
    recover: toProvide<WithText | undefined, WithTarget & WithText>(),
    openSession: toProvide<{ session: string } & Partial<WithTarget>, WithTarget>(),
    save: toProvide<void, WithLedger>(),
    beat: toProvide<Ended, WithTarget & WithText>(),
    abort: toProvide<void, WithTarget>(),
    readClock: toProvide<{ now: number }>(),
  },
  actions: {
    saveLedger: () => {},
    commit: () => {},
    abortTurn: () => {},
    takeOver: assign((_, claimed: { now: number; ledger: Ledger } | undefined) => {
      if (!claimed) return {};
      const { now, ledger } = claimed;
      return { now, since: now, ledger: { ...ledger, waitFrom: ledger.waitFrom ?? now } };
    }),
    noteFacts: assign(({ context }, { stored, ...facts }: Look) => {
      const newest = stored && stored.beats > context.ledger.beats ? stored : context.ledger;
      // After the clock was set back, these would lie in the future.
      const since = Math.min(context.since, facts.now);
      const ledger = { ...newest, waitFrom: Math.min(newest.waitFrom ?? since, facts.now) };
      return { ...facts, since, ledger, due: dueAt(facts.plan, ledger, since) };
    }),
    forgiveFailures: assign({ ledger: ({ context }) => ({ ...context.ledger, failures: 0 }) }),
    countTokens: assign(({ context: { ledger, plan, attempt }, event }) => {
      if (event.type !== 'tokens.spent') return {};
      return {
        ledger: withSpending(ledger, event, dayOf(plan, event.at)),
        attempt: recordWithSpending(attempt, event),
      };
    }),
    noteTarget: assign(({ context }, made: Partial<WithTarget> | undefined) => ({
      target: made?.target ?? context.target,
    })),
    noteModel: assign(({ context: { ledger } }, made: Prepared | undefined) =>
      made
        ? {
            ledger: {
              ...ledger,
              major: made.major,
              ...(made.model && { window: made.model.window, price: made.model.price }),
            },
          }
        : {},
    ),
    noteText: assign(({ context }, made: Partial<WithText> | undefined) => ({ text: made?.text ?? context.text })),
    notePutOff: assign(({ context }, reason: string) => ({ ledger: withPutOff(context.ledger, reason, context.now) })),
    beginAttempt: assign({ attempt: ({ context }) => ({ time: context.now, outcome: 'ok' as const }) }),
    resetCounters: assign(({ context: { ledger, attempt, plan } }, { session }: { session: string | null }) => ({
      ledger: { ...ledger, session, count: 0, tokens: 0, context: undefined },
      attempt: { ...attempt, cleanup: plan.policy },
    })),
    noteCleanupFailed: assign({
      attempt: ({ context }) => ({ ...context.attempt, cleanup: `${context.plan.policy} failed` }),
    }),
    countBeat: assign(({ context }, { session }: { session: string }) => ({
      ledger: withBeatSent(context.ledger, session, context.now),
    })),
    noteSkipped: assign({
      attempt: ({ context }) => ({
        ...context.attempt,
        outcome: 'skipped' as const,
        reason: 'no hook gave a "user" message',
      }),
    }),
    noteStopped: assign(({ context }, end: Ended) => ({
      attempt: { ...context.attempt, outcome: 'stopped' as const, reason: end?.stopped },
    })),
    noteTimeout: assign({ attempt: ({ context }) => ({ ...context.attempt, outcome: 'timeout' as const }) }),
    noteFailure: assign(({ context, event }) => {
      const reason = 'error' in event ? oneLine(messageOf(event.error), 300) : undefined;
      return { attempt: { ...context.attempt, outcome: 'failed' as const, reason } };
    }),
    recordAttempt: assign(({ context }, { now }: { now: number }) => ({
      now,
      ledger: withAttemptEnded(context.ledger, context.attempt, now),
    })),
  },
  guards: {
    gotLock: (_, claimed: object | undefined) => claimed !== undefined,
    isOff: ({ context }) => !context.plan.on,
    notDueAfterFailure: ({ context }) => context.now < context.due && context.ledger.failures > 0,
    notDue: ({ context }) => context.now < context.due,
    outsideHours: ({ context }) => !isWithinHours(context.plan, context.now),
    overBudget: ({ context }) => isOverBudget(context.plan, context.ledger, context.now),
    sessionBusy: ({ context }) => holdsBack(context),
    belowThresholds: ({ context }) => !isAtThreshold(context.plan, context.ledger),
    policyIsNew: ({ context }) => context.plan.policy === 'new',
    policyIsArchive: ({ context }) => context.plan.policy === 'archive',
    policyIsCompact: ({ context }) => context.plan.policy === 'compact',
    mayStillBeat: ({ context: { ledger } }, { plan, now }: Facts) =>
      plan.on && isWithinHours(plan, now) && !isOverBudget(plan, ledger, now),
    aHookFailed: (_, output: { failed: boolean }) => output.failed,
    wasStopped: (_, end: Ended) => end?.stopped !== undefined,
    hasMessage: (_, output: { hasMessage: boolean }) => output.hasMessage,
  },
  delays: {
    claimRetry: 5000,
    nap: LONGEST_NAP,
    untilDue: ({ context }) => Math.min(context.due - context.now, LONGEST_NAP),
    nextMinute: ({ context }) => LONGEST_NAP - (context.now % LONGEST_NAP),
    busyNap: ({ context: { plan } }) => (plan.cron ? BUSY_NAP : Math.min(BUSY_NAP, Math.max(plan.interval, 100))),
    beatTimeout: ({ context }) => context.plan.timeout,
    // A cleanup and the beat may each take the timeout. The rest is for hooks and for a slow host.
    watchdog: ({ context }) => 2 * context.plan.timeout + 1_800_000,
  },
});
