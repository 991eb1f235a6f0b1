/** Weekdays, months and dates as people write them. Every pattern here is for lower-case text. */

export const DAY = 86_400_000;

export const WEEKDAY_NAMES = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');

const shortened = (name: string): string => name.slice(0, 3).toLowerCase();
const WEEKDAYS = WEEKDAY_NAMES.map(shortened);
const MONTHS = MONTH_NAMES.map(shortened);

export const WEEKDAY = String.raw`(?:(?:sun|mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?)(?:day)?s?\.?)`;
const MONTH = String.raw`(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sept?(?:ember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?`;
const DAY_OF_MONTH = String.raw`\d\d?(?:st|nd|rd|th|\.(?!\d))?`;

/** `2030-05-01`, `1 May 2030`, `May 1st, 2030`, `May 1`, `1.5.2030` or `5/31/2030`. */
export const DATE = [
  String.raw`\d{4}[-/.]\d\d?[-/.]\d\d?(?:t(?=\d))?`,
  String.raw`\d\d?[-/.]\d\d?[-/.]\d{4}`,
  String.raw`${DAY_OF_MONTH}[ -]?(?:of )?${MONTH}(?:,?[ -]\d{4})?`,
  String.raw`${MONTH} (?:the )?${DAY_OF_MONTH}(?![:\d]| ?[ap]\.?m)(?:,? \d{4})?`,
].join('|');

export interface CalendarDate {
  year?: number;
  /** January is 1. */
  month: number;
  day: number;
}

/** Sunday is 0, as in cron and in `Date`. */
export function readWeekday(text: string): number {
  return WEEKDAYS.indexOf(text.slice(0, 3));
}

/** The weekdays from one to another, both included. The range may cross the weekend. */
export function weekdaysBetween(from: number, to: number): number[] {
  return Array.from({ length: ((to - from + 7) % 7) + 1 }, (_, index) => (from + index) % 7);
}

/** Reads a text that `DATE` matches. It throws if the day and the month can't be told apart, or there is no such day. */
export function readDate(text: string): CalendarDate {
  const date = partsOf(text);
  const LEAP_YEAR = 2000;
  if (midnightOf(date.year ?? LEAP_YEAR, date) === undefined) throw new Error(`There is no such time as "${text}".`);
  return date;
}

/** The date's midnight in UTC, which makes days easy to count. `undefined` if that year has no such day. */
export function midnightOf(year: number, { month, day }: CalendarDate): number | undefined {
  const date = new Date(Date.UTC(year, month - 1, day));
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.getTime() : undefined;
}

/** Writes a midnight in UTC as `2030-05-01`. */
export function writeDate(midnight: number): string {
  return new Date(midnight).toISOString().slice(0, 10);
}

function partsOf(text: string): CalendarDate {
  const [first = 0, second = 0, third = 0] = (text.match(/\d+/g) ?? []).map(Number);
  const named = MONTHS.findIndex((month) => text.includes(month)) + 1;
  if (named) return { year: second || undefined, month: named, day: first };
  if (first > 99) return { year: first, month: second, day: third };
  // Wherever dates are written with dots, the day comes first.
  if (text.includes('.') || first > 12 || first === second) return { year: third, month: second, day: first };
  if (second > 12) return { year: third, month: first, day: second };
  const readings = [Date.UTC(third, first - 1, second), Date.UTC(third, second - 1, first)].map(writeDate);
  throw new Error(`"${text}" could have the month or the day first. Write ${readings.join(' or ')}.`);
}
