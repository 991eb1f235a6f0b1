import { Cron, CronPattern } from 'croner';
import { dayAndTime, isoTime } from '../local-time.js';
import { counted } from '../strings.js';
import { DAY, MONTH_NAMES, WEEKDAY_NAMES } from './calendar.js';
import { eitherDayWarning } from './cron.js';
import { PLACES } from './terms.js';
import { readTime } from './time.js';
import { writeTimeOfDay } from './time-of-day.js';
import type { Schedule } from './when.js';

const EVERY_DAY = 'every day';
const SECONDS_A_DAY = DAY / 1000;
const UNITS = { day: DAY, hour: 3_600_000, minute: 60_000, second: 1000, millisecond: 1 };
/** More times than this are said as a step, if they are one. */
const SHORT_LIST = 4;
const LONG_LIST = 24;
/** The cron library keeps the weeks of a weekday as bits: the first to the fifth, and then the last. */
const EVERY_WEEK = 0b111111;
const FIFTH_WEEK = 0b010000;

/**
 * Says a schedule in plain words, which `readWhen` reads as the same schedule. They are made from what will run, and not
 * from what was written. A cron expression that no phrase can say gets the cron library's words, which don't read back.
 */
export function describeSchedule(schedule: Schedule, timeZone: string | null): string {
  if (schedule.kind === 'once') return describeInstant(schedule.at, timeZone);
  if (schedule.kind === 'every') return describeInterval(schedule.interval);
  const crons = schedule.cron.split(';').map((cron) => cron.trim());
  return describeCrons(crons) ?? crons.map(inLibrarysWords).join(', and ');
}

/** What the owner should know about a schedule that is valid, but often not what was meant. */
export function scheduleWarning(schedule: Schedule): string | undefined {
  return schedule.kind === 'cron' ? schedule.cron.split(';').map(eitherDayWarning).find(Boolean) : undefined;
}

function inLibrarysWords(cron: string): string {
  // A step that does not divide the hour starts anew in each, so "every 45 minutes" would not be true.
  const exact = cron.replace(/(?<=^(?:\S+ (?=(?:\S+ ){4}))?)\*\/(\d+)(?= )/, (field, step) =>
    60 % Number(step) === 0 ? field : Array.from({ length: Math.ceil(60 / step) }, (_, index) => index * step).join(),
  );
  return (new Cron(exact).describe() ?? cron).replace(/^At (?=every)|\.$/g, '').replace(/^At/, 'at');
}

function describeInstant(at: number, timeZone: string | null): string {
  const exact = isoTime(at, timeZone);
  const day = dayAndTime(at, timeZone).slice(0, -' 00:00'.length);
  const time = exact.slice(11, 19).replace(/:00$/, '');
  // In the hour that repeats when summer time ends, only the offset tells the two times apart.
  const isClear = readTime(exact.slice(0, 19), 0, timeZone) === at;
  return `once, on ${day} at ${time}${isClear ? '' : ` UTC${exact.slice(19)}`}`;
}

export function describeInterval(interval: number): string {
  // "Every day" would be taken for a time of day.
  if (interval === DAY) return 'every 24 hours';
  let rest = interval;
  const parts = Object.entries(UNITS).flatMap(([unit, length]) => {
    const count = length === 1 ? Number(rest.toFixed(2)) : Math.floor(rest / length);
    rest -= count * length;
    return count > 0 ? counted(count, unit) : [];
  });
  return `every ${parts.join(' ').replace(/^1 (?=[a-z]+$)/, '')}`;
}

function describeCrons(crons: string[]): string | undefined {
  const patterns = crons.map((cron) => new CronPattern(cron));
  const timesByDays = new Map<string, Set<number>>();
  for (const pattern of patterns) {
    const days = describeDays(pattern);
    if (!days || setIn(pattern.second).length > 1) return undefined;
    timesByDays.set(days, new Set([...(timesByDays.get(days) ?? []), ...timesOf(pattern)]));
  }
  const clauses = [...timesByDays].map(([days, times]) => ({ days, times: [...times].sort((a, b) => a - b) }));
  const areListed = patterns.every((pattern) => timesOf(pattern).length === 1);
  const texts = clauses.map(({ days, times }) => {
    // "Every day" and an exception are about the whole phrase, so they can't be said of one clause among several.
    const [on, except = ''] =
      clauses.length === 1 ? asException(days) : [days.replace(EVERY_DAY, 'every Monday to Sunday')];
    const stepped = times.length > SHORT_LIST ? describeSteps(times, days === EVERY_DAY) : undefined;
    if (stepped && (!areListed || clauses.length === 1))
      return `${stepped}${on === EVERY_DAY ? '' : `, ${on.replace(/^every (?=[A-Z])/, 'on ')}`}${except}`;
    return areListed || times.length <= LONG_LIST ? `${on}${except} at ${listed(times.map(writeTime))}` : undefined;
  });
  return texts.includes(undefined) ? undefined : texts.join(', and ');
}

/** The seconds since midnight of each run in a day. */
function timesOf({ hour, minute, second }: CronPattern): number[] {
  const [minutes, seconds] = [setIn(minute), setIn(second)];
  return setIn(hour).flatMap((h) => minutes.flatMap((m) => seconds.map((s) => h * 3600 + m * 60 + s)));
}

/** Says times that follow each other at one distance, such as "every 30 minutes from 09:00 to 17:00". */
function describeSteps(times: number[], mayCrossMidnight: boolean): string | undefined {
  if (times.some((time) => time % 60 !== 0)) return undefined;
  const gaps = times.map(
    (time, index) => ((times[(index + 1) % times.length] ?? 0) - time + SECONDS_A_DAY) % SECONDS_A_DAY,
  );
  const step = gaps.find((gap, index) => gap === gaps[index + 1]) ?? 0;
  const breaks = gaps.flatMap((gap, index) => (gap === step ? [] : index));
  const [end = times.length - 1] = breaks;
  if (breaks.length > 1 || (end !== times.length - 1 && !mayCrossMidnight)) return undefined;
  const [from = 0, to = 0] = [times[(end + 1) % times.length], times[end]];
  const every = describeInterval(step * 1000);
  if (breaks.length === 0 && from === 0) return `${every} on the ${step === 3600 ? 'hour' : 'clock'}`;
  if (breaks.length === 0 && from < 3600 && step % 3600 === 0) return `${every} at ${writeTime(from).slice(2)}`;
  return `${every} from ${writeTime(from)} to ${writeTime(to)}`;
}

function describeDays(pattern: CronPattern): string | undefined {
  const { starDOM, starDOW, starYear, lastDayOfMonth, lastWeekday } = pattern;
  const [months, dates, nearest] = [setIn(pattern.month), setIn(pattern.day), setIn(pattern.nearestWeekdays)];
  if (!starYear || (!starDOM && !starDOW)) return undefined;
  if (starDOM) return months.length === 12 ? describeWeekdays(pattern.dayOfWeek) : undefined;

  const days = [
    ...nearest.map(() => 'first working day'),
    ...dates.map((date) => ordinal(date + 1)),
    ...(lastWeekday ? ['last working day'] : []),
    ...(lastDayOfMonth ? ['last day'] : []),
  ];
  const [[month = 0], [date = 0]] = [months, dates];
  if (months.length === 1 && dates.length === 1 && days.length === 1)
    return `every year on ${MONTH_NAMES[month]} ${date + 1}`;
  const isSayable = months.length === 12 && dates.every((each) => each < 28) && nearest.every((each) => each === 0);
  return isSayable ? ofEachMonth(days) : undefined;
}

function describeWeekdays(weeksByDay: number[]): string | undefined {
  const days = [1, 2, 3, 4, 5, 6, 0]
    .map((day) => ({ name: WEEKDAY_NAMES[day] ?? '', weeks: weeksByDay[day] ?? 0 }))
    .filter(({ weeks }) => weeks !== 0);
  if (days.every(({ weeks }) => weeks === EVERY_WEEK)) {
    const names = listed(days.map(({ name }) => name));
    if (names === listed(WEEKDAY_NAMES.slice(1, 6))) return 'every Monday to Friday';
    return days.length === 7 ? EVERY_DAY : `every ${names}`;
  }
  if (days.some(({ weeks }) => weeks & FIFTH_WEEK)) return undefined;
  const places = [...PLACES, 'fifth', 'last'];
  return ofEachMonth(days.map(({ name, weeks }) => `${listed(places.filter((_, bit) => weeks & (1 << bit)))} ${name}`));
}

/** Six weekdays are easier to check as every day but one. */
function asException(days: string): [on: string, except?: string] {
  const missing = WEEKDAY_NAMES.filter((name) => !days.includes(name));
  return days.startsWith('every') && missing.length === 1 ? [EVERY_DAY, ` except ${missing}`] : [days];
}

function ofEachMonth(days: string[]): string {
  return `on ${listed(days.map((day) => `the ${day}`))} of each month`;
}

/** The places at which one of the cron library's fields is set. */
function setIn(field: number[]): number[] {
  return field.flatMap((isSet, index) => (isSet ? index : []));
}

function writeTime(seconds: number): string {
  const rest = seconds % 60 ? `:${String(seconds % 60).padStart(2, '0')}` : '';
  return writeTimeOfDay(Math.floor(seconds / 60)) + rest;
}

function ordinal(day: number): string {
  return `${day}${(day < 10 || day > 20 ? ['th', 'st', 'nd', 'rd'][day % 10] : undefined) ?? 'th'}`;
}

function listed(items: string[]): string {
  return items.length > 1 ? `${items.slice(0, -1).join(', ')} and ${items.at(-1)}` : items.join();
}
