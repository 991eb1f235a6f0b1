/** Keeps a schedule's runs right when the clock is set back, or the time zone is changed. */

import { localTime, zoneName } from '../../support/local-time.js';
import { DAY } from '../../support/spellings/calendar.js';
import { nextTimes, type Schedule } from '../../support/spellings/when.js';

/** A schedule's mean period is taken over this many gaps, which are whole days or weeks for the usual ones. */
const SAMPLED_GAPS = 28;

/** Each job is compared with every other, and finding a cron's times takes a while. */
const meanPeriods = new Map<string, number>();

/** Gives the mean time between a schedule's next runs, which is `Infinity` if it has no second one. */
export function meanPeriod(schedule: Schedule, now: number): number {
  if (schedule.kind !== 'cron') return schedule.kind === 'every' ? schedule.interval : Infinity;
  const known = meanPeriods.get(schedule.cron);
  if (known) return known;
  const [first = 0, ...later] = nextTimes(schedule, now, 'UTC', SAMPLED_GAPS + 1);
  const period = ((later.at(-1) ?? Infinity) - first) / later.length;
  meanPeriods.set(schedule.cron, period);
  return period;
}

/**
 * Whether the clock has been set back so far since the `last` run that the schedule starts anew. A cron waits out a
 * smaller step, so as not to run twice: a day if it is about its times of day, and else one period.
 */
export function isFarAhead(schedule: Schedule, last: number, now: number): boolean {
  if (last <= now || schedule.kind !== 'cron') return last > now && schedule.kind === 'every';
  return last - now > (isAboutTimesOfDay(schedule, now) ? DAY : meanPeriod(schedule, now));
}

/**
 * Gives the time after which the next run is looked for. That is the `last` run's, or the same time on the clock in the
 * present zone if that is later, so that a day's run is made once.
 */
export function lastRunIn(timezone: string | null, schedule: Schedule, last: { time: number; zone?: string }): number {
  const { time, zone } = last;
  if (!zone || zone === zoneName(timezone) || !isAboutTimesOfDay(schedule, time)) return time;
  const corrected = (guess: number): number => guess + onClock(time, zone) - onClock(guess, timezone);
  try {
    // The second correction is for summer time, which may begin or end between the two instants.
    return Math.max(time, corrected(corrected(time)));
  } catch {
    // The stored zone is one that this runtime does not know.
    return time;
  }
}

/** A cron that runs six times a day or more is about its pace. */
function isAboutTimesOfDay(schedule: Schedule, now: number): boolean {
  return schedule.kind === 'cron' && meanPeriod(schedule, now) > DAY / 6;
}

function onClock(instant: number, timezone: string | null): number {
  const { date, time } = localTime(instant, timezone);
  return Date.parse(`${date}T${time}Z`);
}
