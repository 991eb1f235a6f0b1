import { Cron, CronPattern } from 'croner';
import { messageOf } from '../errors.js';
import { WEEKDAY_NAMES } from './calendar.js';

const CRON = /^(?:cron[ :(]+)?(@(?!every)[a-z]+|[\d*?,/-]+ [\d*?,/-]+(?: [^ :;)]+){3,5}|[\d ,/-]*\*[\d*?, /-]*)\)?$/i;

/** The cron expression in a text that `tidy` gave, if it has the shape of one. It throws for one that is wrong or in doubt. */
export function cronIn(text: string): string | undefined {
  const expression = CRON.exec(text)?.[1];
  return expression && checked(inOurDialect(expression, /^cron ?\(/i.test(text)));
}

/**
 * Ours is Unix's dialect, where Sunday is 0, with optional seconds in front and a year behind. Amazon's has a year and
 * no seconds, and there and in Quartz's Sunday is 1. Both need a `?` for one of the two days, which gives them away.
 */
export function inOurDialect(expression: string, isWrapped = false): string {
  const fields = expression.trim().split(/\s+/);
  if (fields.length === 6 && (fields[2] === '?' || fields[4] === '?')) return fromAmazon(fields);
  if (fields.length === 6 && mayEndWithYear(fields, isWrapped))
    throw new Error(
      'Six fields could begin with the seconds, or end with the year. Write five: minute, hour, day, month and weekday, as in "0 8 * * *".',
    );
  const weekdays = fields[5] ?? '';
  // Spring writes a `?` too, but counts as Unix does. Only Spring has a day 0.
  if (fields[3] === '?' && weekdays !== '1-7' && !/(?<![\d#/])0/.test(weekdays) && named(weekdays, 1) !== weekdays) {
    const [quartz, unix] = [1, 0].map((sunday) => fields.with(5, named(weekdays, sunday)).join(' '));
    throw new Error(
      `Sunday is 1 in Quartz's cron, and 0 in others. Name the days: "${quartz}" as Quartz means it, or "${unix}".`,
    );
  }
  return expression;
}

/** Says what cron does with both a day of the month and a weekday, which few who write that expect. */
export function eitherDayWarning(expression: string): string | undefined {
  const { starDOM, starDOW, useAndLogic } = new CronPattern(expression.trim());
  if (starDOM || starDOW || useAndLogic) return undefined;
  const fields = expression.trim().split(/\s+/);
  const at = fields.length === 5 ? 4 : 5;
  const both = fields.with(at, `+${fields[at]}`).join(' ');
  return `Cron runs it on each day that fits the day of the month OR the weekday. For only the days that fit both, write "${both}".`;
}

/**
 * Whether six fields may be Amazon's with the `?` forgotten or misplaced. With the seconds in front, `0 9 * * 1-5 *`
 * would run each hour from January to May.
 */
function mayEndWithYear(fields: string[], isWrapped: boolean): boolean {
  const [, , hour, day, month = '', last = ''] = fields;
  if (isWrapped && !fields.includes('?') && /^\*$|\d{4}/.test(last)) return true;
  const isHourly = /^\d+ (?:1?\d|2[0-3]|0\d) /.test(fields.join(' ')) && hour === '*' && day === '*';
  return isHourly && /^[*?]$/.test(last) && (isWrapped || /^[0-7](?:[,-][0-7])*$/.test(month));
}

function fromAmazon([minute = '', hour = '', day = '', month = '', weekdays = '', year = '']: string[]): string {
  if (/(?<![\d#/])[089]/.test(weekdays))
    throw new Error("In Amazon's cron, a weekday is 1 to 7, or a name such as MON.");
  // Amazon writes "every 15 minutes from minute 0 on" as 0/15.
  const steps = (field: string, last: number): string => field.replace(/^(\d+)\//, `$1-${last}/`);
  const fields = [steps(minute, 59), steps(hour, 23), steps(day, 31), steps(month, 12), named(weekdays, 1)];
  return (year === '*' ? fields : ['0', ...fields, year]).join(' ').replaceAll('?', '*');
}

/** Puts names for the numbers of days in a weekday field. A number after `#` or `/` is no day. */
function named(field: string, sunday: number): string {
  return field.replace(/(?<![\d#/])[0-7](?!\d)/g, (number) =>
    (WEEKDAY_NAMES[(Number(number) - sunday + 7) % 7] ?? '').slice(0, 3).toUpperCase(),
  );
}

function checked(cron: string): string {
  if (!cron.startsWith('@') && cron.split(' ').length < 5)
    throw new Error('A cron expression has five fields: minute, hour, day, month and weekday, as in "0 8 * * *".');
  let first: Date | null;
  try {
    first = new Cron(cron, { timezone: 'UTC' }).nextRun(new Date(0));
  } catch (error) {
    throw new Error(`That cron expression is wrong: ${messageOf(error).replace(/^CronPattern: |\.$/g, '')}.`);
  }
  if (!first) throw new Error('That cron expression matches no date.');
  return cron;
}
