import { localTime } from '../../support/local-time.js';
import { nextTime } from '../../support/spellings/when.js';
import type { Reserve } from '../job/reserve.js';
import { isFarAhead, lastRunIn } from '../run/clock-changes.js';
import { backedOff } from '../run/retries.js';
import { costOn, type Ledger, tokensOn } from './ledger.js';
import { HOURS_PATTERN, type Plan } from './plan.js';

const MINUTE = 60_000;

/**
 * Gives the time of the next regular beat, for a heartbeat that started at `since`. It is `Infinity` if a cron has no
 * further date.
 */
export function dueAt(plan: Plan, ledger: Ledger, since: number): number {
  const from = cronWaitsFrom(plan, ledger, ledger.waitFrom ?? since);
  const after = nextAfter(plan);
  const first = after(from);
  if (!Number.isFinite(first)) return first;
  const period = Math.min(after(first) - first, Number.MAX_SAFE_INTEGER);
  const wait = backedOff(period, ledger.failures);
  const due = wait === period ? first : after(from + wait - period);
  // A beat that was missed waits a minute after the start. A cron's beat that is still ahead keeps its time.
  return due > since && plan.cron ? due : Math.max(due, since + Math.min(MINUTE, period));
}

/** A cron's beat is not made again after the clock is set back, or in a new time zone. */
function cronWaitsFrom({ cron, timezone }: Plan, { lastBeat, zone }: Ledger, waitFrom: number): number {
  if (!cron || lastBeat === null || isFarAhead({ kind: 'cron', cron }, lastBeat, waitFrom)) return waitFrom;
  return Math.max(waitFrom, lastRunIn(timezone, { kind: 'cron', cron }, { time: lastBeat, zone }));
}

export function isWithinHours(plan: Plan, now: number): boolean {
  const hours = plan.hours && HOURS_PATTERN.exec(plan.hours);
  if (!hours) return true;
  const from = minutes(hours.slice(1, 3));
  const to = minutes(hours.slice(3));
  const time = minutes(localTime(now, plan.timezone).time.split(':'));
  return from < to ? from <= time && time < to : from <= time || time < to;
}

export function dayOf(plan: Plan, now: number): string {
  return localTime(now, plan.timezone).date;
}

/** Names the budget that is spent on the day of `now`, if one is. */
export function spentBudget(plan: Plan, ledger: Ledger, now: number): string | undefined {
  const day = dayOf(plan, now);
  if (tokensOn(day, ledger) >= (plan.budget ?? Infinity)) return 'heartbeat_daily_tokens is spent';
  if (costOn(day, ledger) >= (plan.costBudget ?? Infinity)) return 'heartbeat_daily_cost is spent';
  return undefined;
}

/** Whether spending `need` now would use some of the day's budget that is kept as a `reserve` for others. */
export function eatsIntoReserve(
  { plan, ledger, now }: { plan: Plan; ledger: Ledger; now: number },
  need: Reserve,
  reserve: Reserve | undefined,
): boolean {
  if (!reserve?.tokens) return false;
  const day = dayOf(plan, now);
  return (
    tokensOn(day, ledger) + need.tokens + reserve.tokens >= (plan.budget ?? Infinity) ||
    costOn(day, ledger) + need.cost + reserve.cost >= (plan.costBudget ?? Infinity)
  );
}

export function isAtThreshold(plan: Plan, { count, tokens, context = 0, window }: Ledger): boolean {
  const { maxCount, maxTokens } = plan;
  if (context > (contextLimit(plan, window) ?? Number.POSITIVE_INFINITY)) return true;
  return (maxCount !== null && count >= maxCount) || (maxTokens !== null && tokens >= maxTokens);
}

/** The size that a request may reach before a cleanup. Null if none is set, or it is a share of an unknown window. */
export function contextLimit({ maxContext }: Plan, window: number | undefined): number | null {
  if (!maxContext) return null;
  if ('tokens' in maxContext) return maxContext.tokens;
  return window ? Math.round(maxContext.share * window) : null;
}

export function nextAfter({ cron, interval, timezone }: Plan): (time: number) => number {
  return (time) => (cron ? nextTime({ kind: 'cron', cron }, time, timezone) : time + interval);
}

function minutes([hour, minute]: string[]): number {
  return Number(hour) * 60 + Number(minute);
}
