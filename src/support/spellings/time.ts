import { Cron } from 'croner';
import { oneLine } from '../strings.js';
import { DURATION } from './duration.js';
import { readAs } from './spelling.js';

const TIME_OF_DAY = /^(\d{1,2})(?::([0-5]\d))?(?::([0-5]\d))?\s*(am|pm)?$/i;
const DATE_AND_TIME = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d)(:\d\d)?(?:\.\d+)?\s*(Z|[-+]\d\d:?\d\d)?$/i;

/** A length of time above 0, in milliseconds. A bare number is refused: nobody who types one means milliseconds. */
export function readWait(text: string, expected: string): number {
  if (/^[-+\d.,_\s]+$/.test(text)) throw new Error(`"${oneLine(text, 60)}" has no unit. Expected ${expected}.`);
  const wait = readAs(DURATION, text, expected);
  if (!(wait > 0)) throw new Error('The time must be above 0.');
  return wait;
}

/** An instant, from a wait, the next such time of day, or a date and time. With no offset, it is in `timeZone`. */
export function readTime(given: string, now: number, timeZone: string | null): number {
  const text = given.trim();
  const timezone = timeZone ?? undefined;
  const noSuchTime = new Error(`There is no such time as "${oneLine(text, 60)}".`);

  const [, date, time, seconds = ':00', offset] = DATE_AND_TIME.exec(text) ?? [];
  if (date) {
    const local = `${date}T${time}${seconds}`;
    const asUtc = Date.parse(`${local}Z`);
    // `Date` takes 31 February for a day in March.
    if (Number.isNaN(asUtc) || !new Date(asUtc).toISOString().startsWith(local)) throw noSuchTime;
    const instant = offset
      ? Date.parse(local + offset.toUpperCase())
      : new Cron(local, { timezone }).getOnce()?.getTime();
    if (instant === undefined || Number.isNaN(instant)) throw noSuchTime;
    return instant;
  }

  const [, hour, minute, second = '0', half] = TIME_OF_DAY.exec(text) ?? [];
  if (hour && (minute || half)) {
    if (Number(hour) > (half ? 12 : 23)) throw noSuchTime;
    const of24 = half ? (Number(hour) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hour);
    const next = new Cron(`${Number(second)} ${Number(minute ?? 0)} ${of24} * * *`, { timezone }).nextRun(
      new Date(now),
    );
    if (!next) throw noSuchTime;
    return next.getTime();
  }

  const expected = 'a wait such as "20m", a time of day such as "09:00", or a time such as "2030-05-01T09:00"';
  return now + readWait(text.replace(/^(?:in\s+|\+)|\s+from now$/gi, ''), expected);
}
