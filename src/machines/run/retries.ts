/** The waits before the second, third and fourth attempt at a job's run, a wake or a cron's beat. */
const RETRY_WAITS = [15_000, 120_000, 900_000];

/** Failures stretch a schedule's period up to this, and no further. */
export const LONGEST_BACK_OFF = 6 * 3_600_000;

/** Timers stand still while a machine sleeps, and ignore a changed clock, so no timer runs longer than this. */
export const LONGEST_NAP = 60_000;

/** A failed attempt that is to be made again. */
export interface Retry {
  at: number;
  /** How many attempts have failed so far. */
  attempts: number;
}

/** Plans the next attempt after one that failed at `now`. Gives `undefined` if none is left, or if it would not come before `limit`. */
export function nextRetry(
  before: Retry | undefined,
  { now, notBefore = 0, limit }: { now: number; notBefore?: number; limit: number },
): Retry | undefined {
  const attempts = before?.attempts ?? 0;
  const at = Math.max(now + (RETRY_WAITS[attempts] ?? Infinity), notBefore);
  return at < limit ? { at, attempts: attempts + 1 } : undefined;
}

/** Gives the wait between two runs of a schedule with this `period`, doubled so many `times`. */
export function backedOff(period: number, times: number): number {
  return Math.min(period * 2 ** times, Math.max(LONGEST_BACK_OFF, period));
}

/** Brings a retry forward if the clock has been set back since it was planned, so that it keeps its wait. */
export function withinItsWait<Kind extends Retry>(retry: Kind | undefined, now: number): Kind | undefined {
  return retry && { ...retry, at: Math.min(retry.at, now + (RETRY_WAITS[retry.attempts - 1] ?? 0)) };
}

/** Whether the provider has asked for a wait that the owner must hear of. OpenCode 2 cuts any longer one to 15 minutes. */
export function isLongWait(notBefore: number | undefined, now: number): boolean {
  return (notBefore ?? now) - now > 600_000;
}
