import { Cron } from 'croner';
import { localTime } from '../local-time.js';
import { DAY, midnightOf, writeDate } from './calendar.js';
import { isWait, readWait } from './duration.js';
import { type Phrase, readPhrase } from './phrase.js';
import { secondsOf } from './said-time.js';
import { tidy } from './tidy.js';

const A_TIME = 'a wait such as "20m", a time of day such as "09:00", or a time such as "2030-05-01T09:00"';
const AN_END = 'a wait such as "2h", a day such as "monday", or a time such as "tomorrow 9am"';
const A_START = 'a length such as "7d", a day such as "yesterday", or a date such as "2030-05-01"';

/** Where a time that is not fully given, such as "09:00" or "monday", is looked for. */
interface Search {
  now: number;
  timeZone: string | null;
  /** 1 looks for the next such time, and -1 for the last. */
  direction: 1 | -1;
  /** Whether a day with no time means its start. Otherwise it is refused. */
  takesDay: boolean;
  /** Ends the sentence "Expected …". */
  expected: string;
}

/** Reads a wait, the next such time of day, or a day with a time. With no offset, it is in `timeZone`. */
export function readTime(text: string, now: number, timeZone: string | null): number {
  return readInstant(tidy(text), { now, timeZone, direction: 1, takesDay: false, expected: A_TIME });
}

/** Reads when something ends, such as `2h`, `tomorrow` or `until monday 9am`. A day alone means its start. */
export function readUntil(text: string, now: number, timeZone: string | null): number {
  const words = tidy(text).replace(/^(?:until|till?|for) /i, '');
  const end = readInstant(words, { now, timeZone, direction: 1, takesDay: true, expected: AN_END });
  if (end <= now) throw new Error('That time has passed.');
  return end;
}

/** Reads when something began, such as `7d`, `2 hours ago`, `yesterday` or `2030-05-01`. A day alone means its start. */
export function readSince(text: string, now: number, timeZone: string | null): number {
  const words = tidy(text).replace(/^since /i, '');
  const start = readInstant(words, { now, timeZone, direction: -1, takesDay: true, expected: A_START });
  if (start > now) throw new Error('That time has not come yet.');
  return start;
}

/** The length in "20m", "in 20m", "+20m" or "20m from now", if the text is one. */
export function waitIn(text: string): string | undefined {
  const length = text.replace(/^(?:in |after |\+)| (?:from now|later)$/gi, '');
  return isWait(length) || (length !== text && /^[\d:]+$/.test(length)) ? length : undefined;
}

function readInstant(text: string, search: Search): number {
  const length = search.direction > 0 ? waitIn(text) : [text.replace(/ ago$/i, '')].find(isWait);
  if (length) return search.now + search.direction * readWait(length, search.expected);
  return instantOf(readPhrase(text, search.expected), search);
}

/** The one instant that a phrase names. */
export function instantOf(phrase: Phrase, search: Search): number {
  const { now, direction, expected } = search;
  const [clause, ...more] = phrase.clauses;
  const isSeveral =
    more.length > 0 || clause.days.length > 1 || clause.times.length > 1 || (phrase.count?.runs ?? 1) > 1;
  const needsRepeats = clause.days.some(({ week, ofMonth }) => week ?? ofMonth) || phrase.exceptWeekdays;
  if (phrase.repeats || isSeveral || needsRepeats || clause.hours || phrase.minutePast !== undefined)
    throw new Error(`That is not one time. Expected ${expected}.`);

  const namesDay = phrase.date !== undefined || phrase.daysFromToday !== undefined || clause.days.length > 0;
  const [seconds] = secondsOf(clause.times, clause.partOfDay, namesDay);
  if (seconds === undefined && !(search.takesDay && namesDay && !clause.partOfDay))
    throw new Error(`That has no time of day. Expected ${expected}.`);

  const today = Date.parse(localTime(now, search.timeZone).date);
  const days = candidateDays(phrase, today, direction);
  const instants = days.map((day) => instantAt(day + (seconds ?? 0) * 1000, phrase.zone ?? search.timeZone));
  const instant = instants.find((each) => (direction > 0 ? each > now : each <= now)) ?? instants[0];
  if (instant === undefined) throw new Error('That date does not fall on that weekday.');
  return instant;
}

/** The days that a phrase can mean, nearest first, each as its midnight in UTC. */
function candidateDays({ date, daysFromToday, which, clauses }: Phrase, today: number, direction: number): number[] {
  const weekday = clauses[0].days[0]?.weekday;
  const fitsWeekday = (day: number): boolean => weekday === undefined || new Date(day).getUTCDay() === weekday;
  const steps = Array.from({ length: 9 }, (_, index) => index * direction);
  if (date && daysFromToday !== undefined) throw new Error('That holds two different days. Give one.');
  if (daysFromToday !== undefined) return [today + daysFromToday * DAY].filter(fitsWeekday);
  if (date) {
    const years = date.year ? [date.year] : steps.map((step) => new Date(today).getUTCFullYear() + step);
    return years
      .flatMap((year) => midnightOf(year, date) ?? [])
      .slice(0, 2)
      .filter(fitsWeekday);
  }

  if (which === (direction > 0 ? 'last' : 'next')) throw new Error(`"${which}" points the wrong way here.`);
  const days = steps.map((step) => today + step * DAY).filter(fitsWeekday);
  if (which === undefined || which === 'this') return days;
  const [nearest = today] = days.filter((day) => day !== today);
  const sunday = today + ((7 - new Date(today).getUTCDay()) % 7) * DAY;
  if (which === 'next' && nearest <= sunday)
    throw new Error(`"Next" could mean ${writeDate(nearest)} or ${writeDate(nearest + 7 * DAY)}. Give the date.`);
  return [nearest];
}

/** The instant at which a clock in `zone` shows what a clock in UTC shows at `shown`. */
function instantAt(shown: number, zone: string | null): number {
  const local = new Date(shown).toISOString().slice(0, 19);
  const instant = zone && /^[-+]/.test(zone) ? Date.parse(local + zone) : instantInZone(local, zone);
  if (Number.isNaN(instant)) throw new Error(`"${zone}" is not a time zone.`);
  return instant;
}

function instantInZone(local: string, zone: string | null): number {
  try {
    return new Cron(local, { timezone: zone ?? undefined }).getOnce()?.getTime() ?? Number.NaN;
  } catch {
    return Number.NaN;
  }
}
