import { oneLine } from '../strings.js';
import { DOT_DOUBT, NUMBER, readNumber } from './numbers.js';
import { anyCase, readAs, spelling } from './spelling.js';

const UNITS: Array<[string, number]> = [
  ['weeks?|wks?|w', 604_800_000],
  ['days?|d', 86_400_000],
  ['hours?|hrs?|h', 3_600_000],
  ['milliseconds?|millis|msecs?|ms', 1],
  ['minutes?|mins?|m', 60_000],
  ['seconds?|secs?|s', 1000],
];
const UNIT = anyCase(UNITS.map(([words]) => words).join('|'));
const PART = String.raw`${NUMBER}\s*${UNIT}`;
/** The source of a pattern for numbers with their units, such as `1h 30m`. Without a limit on the parts, it could take exponential time. */
export const WITH_UNITS = String.raw`(?:${PART}(?:,?\s+(?:and\s+)?)?){1,6}`;
const ISO_8601 = String.raw`P(?=T?\d)(?:\d+W)?(?:\d+D)?(?:T(?=\d)(?:\d+H)?(?:\d+M)?(?:\d+(?:\.\d+)?S)?)?`;
const CLOCK = String.raw`\d+:[0-5]\d:[0-5]\d`;

/** A length such as `30m`, `1h30m`, `2 days`, `01:30:00` or `PT30M`, in milliseconds. A bare number is milliseconds. */
export const DURATION = spelling(
  `[-+]?${NUMBER}|${WITH_UNITS}|${ISO_8601}|${CLOCK}`,
  [
    DOT_DOUBT,
    [String.raw`[\d.,]+\s*M`, 'A capital M could be minutes, months or millions. Write "min" for minutes'],
    [String.raw`\d+:\d\d`, 'That could be hours and minutes, or minutes and seconds. Give the units, as in "1h30m"'],
    [String.raw`\d+\s*${UNIT}\s*\d+`, 'The last number has no unit. Give it one, as in "1h30m"'],
    [String.raw`[\d.,]+\s*${anyCase('months?|mo|years?|yrs?|y')}`, 'Months and years differ in length. Give days'],
  ],
  (text) => {
    if (text.includes(':')) return text.split(':').reduce((sum, part) => sum * 60 + Number(part) * 1000, 0);
    const parts = [...text.matchAll(new RegExp(String.raw`(${NUMBER})\s*(${UNIT})?`, 'g'))];
    const sum = parts.reduce((total, [, number = '', unit = 'ms']) => total + readNumber(number) * lengthOf(unit), 0);
    return Number(sum.toPrecision(15)) * (text.startsWith('-') ? -1 : 1);
  },
);

/** A length of time above 0, in milliseconds. A bare number is refused: nobody who types one means milliseconds. */
export function readWait(text: string, expected: string): number {
  if (/^[-+\d.,_\s]+$/.test(text)) throw new Error(`"${oneLine(text, 60)}" has no unit. Expected ${expected}.`);
  const wait = readAs(DURATION, text, expected);
  if (!(wait > 0)) throw new Error('The time must be above 0.');
  return wait;
}

/** Whether a text is meant as a length of time, though `readWait` may refuse it. One with a colon is a time of day. */
export function isWait(text: string): boolean {
  return !text.includes(':') && (DURATION.pattern.test(text) || DURATION.doubtAbout(text) !== undefined);
}

/** Writes a length in the largest unit that divides it, such as `90m` or `2h`. */
export function writeDuration(length: number): string {
  const unit = ['d', 'h', 'm', 's'].find((each) => length % lengthOf(each) === 0) ?? 'ms';
  return `${length / lengthOf(unit)}${unit}`;
}

function lengthOf(unit: string): number {
  return UNITS.find(([words]) => new RegExp(`^(?:${words})$`).test(unit))?.[1] ?? Number.NaN;
}
