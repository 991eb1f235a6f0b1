import { limits } from '../../support/limits.js';
import type { Retry } from '../run/retries.js';
import { type BeatUsage, type ModelFacts, type Spending, withUsage } from './usage.js';

export interface BeatRecord {
  time: number;
  ended?: number;
  /** `stopped` is no failure: the budget was reached, or a person took over. */
  outcome: 'ok' | 'failed' | 'timeout' | 'stopped' | 'skipped' | 'put off';
  reason?: string;
  /** The tokens of all that the attempt set off, with summaries and subagents. */
  tokens?: number;
  cost?: number;
  usage?: BeatUsage;
  /** Names the cleanup that ran before the beat, and says if it failed. */
  cleanup?: string;
}

/** What makes a beat a promise, which must not be lost if it fails. */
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
  return {
    ...record,
    tokens: (record.tokens ?? 0) + spending.tokens,
    cost: (record.cost ?? 0) + (spending.cost ?? 0) || undefined,
    usage: withUsage(record.usage, spending),
  };
}

/** Moves the ledger to a session. If that is another one, what was known of the old session is dropped. */
export function withSession(ledger: Ledger, session: string | null): Ledger {
  if (session === ledger.session) return ledger;
  return { ...ledger, session, context: undefined, opening: undefined, turnFailures: undefined, former: undefined };
}

export function withBeatSent(ledger: Ledger, session: string, now: number): Ledger {
  return {
    ...withSession(ledger, session),
    count: ledger.count + 1,
    beats: ledger.beats + 1,
    lastBeat: now,
    waitFrom: now,
  };
}

/** A beat that is put off again for the same reason stays one entry. */
export function withPutOff(ledger: Ledger, reason: string, now: number): Ledger {
  const last = ledger.recent.at(-1);
  if (last?.outcome === 'put off' && last.reason === reason) return ledger;
  return withRecord(ledger, { time: now, outcome: 'put off', reason });
}

export function withAttemptEnded(ledger: Ledger, record: BeatRecord, now: number): Ledger {
  const isFailure = record.outcome === 'failed' || record.outcome === 'timeout';
  const failures = isGood(ledger, record) ? 0 : ledger.failures + Number(isFailure);
  return { ...withRecord(ledger, { ...record, ended: now }), failures, waitFrom: now, running: undefined };
}

/**
 * Whether a beat ends a run of failures. A skipped beat shows that the hooks and the settings work, but not that the
 * model does.
 */
export function isGood({ turnFailures }: Ledger, { outcome }: BeatRecord): boolean {
  return outcome === 'ok' || (outcome === 'skipped' && !turnFailures);
}

/**
 * Adds a record. Of several skipped beats in a row only the last is kept, so that they do not push out the beats that
 * ran.
 */
function withRecord(ledger: Ledger, record: BeatRecord): Ledger {
  const last = ledger.recent.at(-1);
  const repeats = record.outcome === 'skipped' && last?.outcome === 'skipped' && !last.cleanup;
  return {
    ...ledger,
    recent: [...ledger.recent.slice(0, repeats ? -1 : undefined), record].slice(-limits.recentBeats),
  };
}
