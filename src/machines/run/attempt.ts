import { oneLine } from '../../support/strings.js';
import type { RunOutcome } from './run.js';

/** What is kept of one attempt at a beat or a job. Times are in milliseconds since 1970. */
export interface AttemptRecord {
  time: number;
  ended?: number;
  /** `stopped` is no failure: the budget was reached, or a person took over. */
  outcome: 'ok' | 'failed' | 'timeout' | 'stopped' | 'skipped' | 'put off';
  reason?: string;
  /** The tokens of all that the attempt set off, with summaries and subagents. */
  tokens?: number;
  cost?: number;
}

/** The outcome of an attempt that a process finds on record, at its start, as still running. */
export const CUT_OFF = { outcome: 'failed', reason: 'it was cut off: opencode ended, or the machine slept' } as const;

const LONGEST_REASON = 300;

/** How the reason of an attempt begins in which the model had to do without something. */
const REFUSED = 'a permission was refused';

type Ended = { outcome: string; reason?: string } | null;

export function hasFailed(attempt: Ended): boolean {
  return attempt?.outcome === 'failed' || attempt?.outcome === 'timeout';
}

/** Whether an attempt is `ok`, though the model was refused a permission and may have left work undone. */
export function hadRefusal(attempt: Ended): boolean {
  return attempt?.outcome === 'ok' && attempt.reason?.startsWith(REFUSED) === true;
}

/** Names a refused permission in the attempt's reason. */
export function withRefusal<Kind extends AttemptRecord>(attempt: Kind, rule: string): Kind {
  if (attempt.reason?.includes(rule)) return attempt;
  const reason = attempt.reason ? `${attempt.reason}, ${rule}` : `${REFUSED}: ${rule}`;
  return { ...attempt, reason: oneLine(reason, LONGEST_REASON) };
}

/** Gives the attempt with its run's outcome, in the words that records, `status` and `beat` use. */
export function withOutcome<Kind extends AttemptRecord>(
  attempt: Kind,
  { stopped, failed, timedOut }: RunOutcome,
): Kind {
  const reason = stopped ?? failed ?? timedOut?.reason;
  const outcome = stopped !== undefined ? 'stopped' : failed !== undefined ? 'failed' : timedOut ? 'timeout' : 'ok';
  return { ...attempt, outcome, reason: reason && oneLine(reason, LONGEST_REASON) };
}

export function withBill<Kind extends AttemptRecord>(attempt: Kind, bill: { tokens: number; cost?: number }): Kind {
  return {
    ...attempt,
    tokens: (attempt.tokens ?? 0) + bill.tokens,
    cost: (attempt.cost ?? 0) + (bill.cost ?? 0) || undefined,
  };
}

/**
 * Adds an attempt to the recent ones, of which `most` are kept. So that attempts which did nothing don't push the others
 * out, a row of skipped ones keeps only its last, and a row that was put off for one reason only its first.
 */
export function withAttempt<Kind extends AttemptRecord & { cleanup?: string }>(
  recent: Kind[],
  attempt: Kind,
  most: number,
): Kind[] {
  const last = recent.at(-1);
  const isAlike = last?.outcome === attempt.outcome && !last.cleanup;
  if (isAlike && attempt.outcome === 'put off' && last.reason === attempt.reason) return recent;
  // A hook may word its reason anew each time, and skipped beats must not push the others out.
  const replacesLast = isAlike && attempt.outcome === 'skipped' && (last.reason === attempt.reason || !last.tokens);
  return [...(replacesLast ? recent.slice(0, -1) : recent), attempt].slice(-most);
}
