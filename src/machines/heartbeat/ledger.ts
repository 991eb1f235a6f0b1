import { limits } from '../../support/limits.js';
import { type AttemptRecord, hasFailed, withAttempt, withBill } from '../run/attempt.js';
import type { Retry } from '../run/retries.js';
import { type BeatUsage, type ModelFacts, type Spending, withUsage } from './usage.js';

export interface BeatRecord extends AttemptRecord {
  usage?: BeatUsage;
  /** Names the cleanup that ran before the beat, and says if it failed. */
  cleanup?: string;
}

/** What a beat was due for. One that was for a wake or for a rare cron is tried again if it fails. */
export interface Appointment {
  /** The ids of the wakes that it is for. */
  wakes: string[];
  /** True if it is a beat of a cron whose next time is more than an hour away. */
  isCronBeat: boolean;
}

/** What the heartbeat keeps across restarts. Times are milliseconds since 1970. */
export interface Ledger extends ModelFacts {
  session: string | null;
  /** `count` and `tokens` are the beats and the tokens since the last cleanup. */
  count: number;
  tokens: number;
  /** Counts all beats ever sent. Of two ledgers, the one with more is the newer. */
  beats: number;
  lastBeat: number | null;
  /** The time zone in which the last beat was sent. */
  zone?: string;
  /** When the wait for the next beat began: at the end of the last attempt. */
  waitFrom: number | null;
  /** How many beats in a row have failed. */
  failures: number;
  /** The beat that has been sent, and has no outcome yet. One that is found here at a start was cut off. */
  running?: Appointment & { time: number };
  /** A wake or a cron's beat that failed, and is to be tried again. */
  retry?: Retry & Appointment;
  /** The provider has asked for no request before this time. */
  notBefore?: number;
  /** How many of those failures were the turn's own, in this session, and not a hook's or a setting's. */
  turnFailures?: number;
  /** While a fresh session is being tried, this is the session to go back to, with its counters. */
  former?: Pick<Ledger, 'session' | 'count' | 'tokens' | 'context' | 'opening'>;
  /** The workspace's folder at the last attempt. It tells a copy of the workspace from the original. */
  root?: string;
  day: string | null;
  dayTokens: number;
  dayCost?: number;
  /** The size of the session's last request, in tokens. A cleanup or a summary clears it. */
  context?: number;
  /** The size of the session's first request, which is the part that no cleanup removes. */
  opening?: number;
  /** The model that answered last, as `provider/model`. */
  model?: string;
  /** The major version of the opencode that sent the last beat. */
  major?: 1 | 2;
  recent: BeatRecord[];
}

export const EMPTY_LEDGER: Ledger = {
  session: null,
  count: 0,
  tokens: 0,
  beats: 0,
  lastBeat: null,
  waitFrom: null,
  failures: 0,
  day: null,
  dayTokens: 0,
  recent: [],
};

const NEW_SESSION = { count: 0, tokens: 0, context: undefined, opening: undefined };

export function tokensOn(day: string, ledger: Ledger): number {
  return ledger.day === day ? ledger.dayTokens : 0;
}

export function costOn(day: string, ledger: Ledger): number {
  return ledger.day === day ? (ledger.dayCost ?? 0) : 0;
}

/** A subagent's tokens count toward the budget, but are not in the session that a cleanup would shrink. */
export function withSpending(ledger: Ledger, spending: Spending, day: string): Ledger {
  const { tokens, cost = 0, inSession, response, summary, model = ledger.model } = spending;
  return {
    ...ledger,
    day,
    dayTokens: tokensOn(day, ledger) + tokens,
    dayCost: costOn(day, ledger) + cost,
    tokens: ledger.tokens + (inSession ? tokens : 0),
    context: summary ? undefined : (response?.context ?? ledger.context),
    opening: ledger.opening ?? (ledger.count <= 1 && ledger.tokens === 0 ? response?.context : undefined),
    model,
  };
}

export function recordWithSpending(record: BeatRecord, spending: Spending): BeatRecord {
  return { ...withBill(record, spending), usage: withUsage(record.usage, spending) };
}

/** Moves the ledger to a session. If that is another one, what was counted of the old session is dropped. */
export function withSession(ledger: Ledger, session: string | null): Ledger {
  return session === ledger.session ? ledger : { ...withoutCounts(ledger), session };
}

export function withoutCounts(ledger: Ledger): Ledger {
  return { ...ledger, ...NEW_SESSION, turnFailures: undefined, former: undefined };
}

export function withBeatSent(ledger: Ledger, session: string, now: number): Ledger {
  const moved = withSession(ledger, session);
  return { ...moved, count: moved.count + 1, beats: ledger.beats + 1, lastBeat: now, waitFrom: now };
}

export function withRecord(ledger: Ledger, record: BeatRecord): Ledger {
  return { ...ledger, recent: withAttempt(ledger.recent, record, limits.recentBeats) };
}

export function withAttemptEnded(ledger: Ledger, record: BeatRecord, now: number): Ledger {
  const failures = isGood(ledger, record) ? 0 : ledger.failures + Number(hasFailed(record));
  return { ...withRecord(ledger, { ...record, ended: now }), failures, waitFrom: now, running: undefined };
}

/**
 * Whether a beat ends a run of failures. A skipped beat shows that the hooks and the settings work, but not that the
 * model does.
 */
export function isGood({ turnFailures }: Ledger, { outcome }: BeatRecord): boolean {
  return outcome === 'ok' || (outcome === 'skipped' && !turnFailures);
}

/** After this many turns in a row have failed, the fault may be in the session: a message that the provider refuses. */
const FAILURES_BEFORE_TRIAL = 3;

export function needsTrial({ turnFailures = 0, former, session }: Ledger): boolean {
  return turnFailures >= FAILURES_BEFORE_TRIAL && session !== null && !former;
}

/** Moves the beats to the `fresh` session, and keeps the old one in the ledger to go back to. */
export function withTrial(ledger: Ledger, fresh: string): Ledger {
  const { session, count, tokens, context, opening } = ledger;
  return { ...ledger, ...NEW_SESSION, session: fresh, former: { session, count, tokens, context, opening } };
}

/**
 * Goes back to the old session. If the fresh one got no response, it is deleted, and another is tried after one more
 * failure.
 */
export function withTrialUndone(ledger: Ledger): Ledger {
  const turnFailures = ledger.tokens === 0 ? FAILURES_BEFORE_TRIAL - 1 : 0;
  return { ...ledger, ...NEW_SESSION, ...ledger.former, former: undefined, turnFailures };
}
