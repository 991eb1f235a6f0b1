import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { isoTime } from '../../src/support/local-time.js';
import { readSince, readTime, readUntil } from '../../src/support/spellings/time.js';
import { nextTime, nextTimes, readWhen, readWhenFrom, shortestGap } from '../../src/support/spellings/when.js';

const ZONE = 'Europe/Paris';
/** Thursday, at noon in Paris. */
const NOW = Date.parse('2026-01-15T11:00:00Z');
const shown = (time) => isoTime(time, ZONE).slice(5, 16).replace('T', ' ');
const each = (cases) => cases.flatMap(([meaning, ...texts]) => texts.map((text) => [text, meaning]));

test.each(
  each([
    [
      '01-16 08:00, 01-17 08:00, 01-18 08:00',
      '0 8 * * *',
      'cron: 0 8 * * *',
      'daily 08:00',
      'daily 8am',
      'Daily at 8 AM',
      'every day at 8:00',
      'everyday 8 a.m.',
      'Every morning at 8.',
      "each morning at eight o'clock",
      '8am daily',
      'at 8 in the morning every day',
      'daily 0800',
      'daily 8h',
      'daily @ 8.00',
      'once a day at 8am',
      'daily\u00a008:00',
      '“daily 8am”',
      'daily 08:00:00',
      'daily 8am Europe/Paris',
      'mornings at 8',
      'daily: 8am',
      'daily - 8am',
    ],
    [
      '01-15 19:30, 01-16 19:30, 01-17 19:30',
      'every evening at 7:30',
      'daily 7:30pm',
      'nightly 19h30',
      'daily 19:30 PM',
      'every 1 day at 7:30pm',
      'every evening at half past seven',
      'every night at 7.30',
    ],
    [
      '01-16 00:00, 01-17 00:00, 01-18 00:00',
      'daily at midnight',
      '@daily',
      'daily 12am',
      'daily 24:00',
      'every night at 12',
    ],
    ['01-16 02:00, 01-17 02:00, 01-18 02:00', 'every night at 2', 'nightly 2am'],
    ['01-16 12:00, 01-17 12:00, 01-18 12:00', 'daily noon', 'daily 12pm', 'every day at 12 noon'],
    [
      '01-16 09:30, 01-19 09:30, 01-20 09:30',
      'weekdays 09:30',
      'every weekday at 9:30',
      'Mon-Fri 9:30am',
      'mon – fri 9:30',
      'Monday through Friday at 9:30',
      'workdays 9:30',
      '30 9 * * MON-FRI',
      'daily 9:30 except weekends',
      'every day except sat and sun at 9:30',
      'every weekday morning at 9:30',
      '9:30 on business days',
    ],
    [
      '01-16 17:00, 01-23 17:00, 01-30 17:00',
      'friday 17:00',
      'each Friday at 17:00',
      'Fridays 5pm',
      'fri. 5 PM',
      'weekly on friday at 17',
      'every week on Fri at 5pm',
      'friday afternoon at 5',
      '5pm on fridays',
    ],
    [
      '01-19 19:00, 01-21 19:00, 01-26 19:00',
      'mon,wed 7pm',
      'Mon & Wed 19:00',
      'mon/wed 7pm',
      'every monday and wednesday at 7pm',
    ],
    ['01-17 10:00, 01-18 10:00, 01-24 10:00', 'weekends 10am', 'sat-sun 10:00'],
    [
      '01-15 17:30, 01-16 09:00, 01-16 17:30',
      'daily 9:00 and 17:30',
      'daily 9am, 5:30pm',
      'every day at 9 in the morning and 5:30 in the evening',
    ],
    ['01-16 17:00, 01-19 09:00, 01-23 17:00', 'mon 9am and fri 5pm', '9am on mondays, 5pm on fridays'],
    [
      '01-15 12:15, 01-15 12:30, 01-15 12:45',
      'every 15m',
      'Every 15 Minutes',
      'every 15min',
      'every fifteen minutes',
      'each quarter hour',
      '*/15 * * * *',
      '@every 15m',
      'every 900s',
    ],
    [
      '01-15 13:00, 01-15 14:00, 01-15 15:00',
      'hourly',
      'every hour',
      'once an hour',
      '@hourly',
      'every hour on the hour',
    ],
    ['01-15 13:30, 01-15 15:00, 01-15 16:30', 'every 1h30m', 'every 1.5 hours', 'every 1 hour and 30 minutes'],
    ['01-15 12:20, 01-15 13:20, 01-15 14:20', 'hourly at :20', 'every hour at 20 past'],
    [
      '01-15 12:30, 01-15 13:00, 01-16 09:00',
      'every 30m 9am-1pm',
      'every half hour between 9:00 and 13:00',
      'weekdays every 30 min from 9 to 13',
    ],
    ['01-17 00:00, 01-17 06:00, 01-17 12:00', 'every 6h on weekends'],
    ['01-15 22:00, 01-16 02:00, 01-16 06:00', 'every 4h 10pm-6am'],
    [
      '02-01 09:00, 03-01 09:00, 04-01 09:00',
      'monthly on the 1st at 9am',
      '1st of every month 09:00',
      'first day of the month at 9am',
      'every month on day 1 at 9am',
    ],
    ['01-31 09:00, 02-28 09:00, 03-31 09:00', 'last day of the month 9am'],
    ['01-30 09:00, 02-27 09:00, 03-31 09:00', 'last working day of each month 9am'],
    ['01-30 09:00, 02-27 09:00, 03-27 09:00', 'last friday of the month 9am', 'every last friday 9am'],
    [
      '01-16 17:00, 02-06 17:00, 02-20 17:00',
      'first and third friday 17:00',
      'every 1st and 3rd Friday of the month at 5pm',
    ],
    ['05-01 09:00, 05-01 09:00, 05-01 09:00', 'yearly on May 1 at 9am', 'every 1st of May 9am'],
    [
      '05-13 09:00',
      '2026-05-13 09:00',
      '2026-05-13T09:00:00',
      '2026-05-13T07:00Z',
      '2026-05-13T07:00:00.000Z',
      '2026-05-13 02:00-05:00',
      '2026-05-13T09:00:00+0200',
      '2026-05-13 07:00 UTC',
      '2026/5/13 9am',
      '13.05.2026 09:00',
      '5/13/2026 9:00 AM',
      '13/5/2026 9am',
      'May 13, 2026 at 9am',
      'Wed, 13th May 2026 09:00',
      '9am on 13 May 2026',
      'once at 2026-05-13 09:00',
      '2026-05-13 3am America/New_York',
    ],
  ]),
)('%j comes at %s', (text, times) => {
  expect(nextTimes(readWhen(text, ZONE), NOW, ZONE, 3).map(shown).join(', ')).toBe(times);
});

test.each(
  each([
    [/morning or the evening/, 'daily at 8', 'friday 5', 'daily 8 and 9pm'],
    [/no time of day/, 'daily', 'every day', 'friday', 'every morning', '2026-05-13', 'every 2 days at 8am'],
    [/Say which day/, 'weekly', 'monthly 9am', 'weekly at 9am', 'monthly on friday 9am'],
    [/once or again and again/, '15m', '2 hours'],
    [/once or every day/, '08:00', 'at 5pm'],
    [/no unit/, 'every 15', '15', 'every 1h30'],
    [/minutes, months or millions/, 'every 1M'],
    [/hours and minutes, or minutes and seconds/, 'every 1:30'],
    [/Write "daily \d+:\d0", a day as in "friday /, 'every 17:00', 'each 8:30', 'Every 08:00'],
    [/month or the day first/, '01/02/2027 9am'],
    [/no such time/, 'daily 25:00', 'daily 8:60', 'daily 13pm', '2026-02-30 09:00', 'daily 25:00:00'],
    [/that day or the next/, 'friday midnight', 'friday night at 1', '2026-05-13 24:00'],
    [/can't skip/, 'every other friday 5pm', 'every second friday 5pm', 'biweekly'],
    [/Not every month/, 'monthly on the 31st 9am'],
    [/does not fall on/, 'Monday 13 May 2026 9am'],
    [/depends on when it is read/, 'in 20m', 'tomorrow 9am', 'May 13 9am', 'this friday 5pm'],
    [/"timezone" setting/, 'daily 8am UTC', 'daily 8am EST', 'daily 8am Asia/Tokyo'],
    [/five fields/, '*/5 * * *', '*/5'],
    [/cron expression is wrong/, '61 * * * *', '@sometimes'],
    [/matches no date/, '0 0 31 2 *'],
    [/at least a second/, 'every 5ms'],
    [/above 0/, 'every 0m'],
    [
      /which times go with which days/,
      'friday 5pm and daily 8am',
      'daily 8am and friday 5pm',
      'fri 5pm and every morning at 8',
    ],
    [/first or last day/, 'daily 8am 2026-05-13', 'every 15m today'],
    [/not understood/, 'whenever', 'daily 8am until friday', 'twice a day', 'every fryday 5pm'],
    [/how often/, '', 'the 15th at 9am'],
  ]),
)('%j is refused with %s', (text, cause) => expect(() => readWhen(text, ZONE)).toThrow(cause));

test.each([
  ['in 20m', '2026-01-15 12:20+01:00'],
  ['in 90 seconds', '2026-01-15 12:01:30+01:00'],
  ['in half an hour', '2026-01-15 12:30+01:00'],
  ['an hour from now', '2026-01-15 13:00+01:00'],
  ['+2h', '2026-01-15 14:00+01:00'],
  ['tomorrow 9am', '2026-01-16 09:00'],
  ['tonight at 8', '2026-01-15 20:00'],
  ['in 3 days at 9am', '2026-01-18 09:00'],
  ['this friday 5pm', '2026-01-16 17:00'],
  ['next monday 9am', '2026-01-19 09:00'],
  ['Jan 3 9am', '2027-01-03 09:00'],
  [' daily  8am', 'daily 8am'],
])('%j is written into a file as %j', (text, written) => {
  const { when, schedule } = readWhenFrom(NOW, text, ZONE);
  expect([when, readWhen(when, ZONE)]).toEqual([written, schedule]);
});

test('"next friday" on a Thursday is refused with both dates', () => {
  expect(() => readWhenFrom(NOW, 'next friday 5pm', ZONE)).toThrow('2026-01-16 or 2026-01-23');
});

describe.each(['Europe/Paris', 'America/New_York', 'Australia/Lord_Howe', 'America/Santiago'])('in %s', (zone) => {
  test.each(['00:00', '01:30', '02:15', '08:00'])('a daily %s comes once on each day of a year', (time) => {
    const times = nextTimes(readWhen(`daily ${time}`, zone), NOW, zone, 365).map((each) => isoTime(each, zone));
    expect(new Set(times.map((each) => each.slice(0, 10))).size).toBe(365);
    expect(Date.parse(times[364].slice(0, 10)) - Date.parse(times[0].slice(0, 10))).toBe(364 * 86_400_000);
    expect(times.filter((each) => !each.includes(`T${time}`)).length).toBeLessThanOrEqual(1);
  });
});

test('around the end of summer time, a wait keeps its length and a cron never looks back', () => {
  for (let now = Date.parse('2026-10-24T23:00Z'); now < Date.parse('2026-10-25T03:00Z'); now += 600_000) {
    expect(readWhen(readWhenFrom(now, 'in 20m', ZONE).when, ZONE)).toEqual({ kind: 'once', at: now + 1_200_000 });
    expect(nextTime(readWhen('*/10 * * * *', ZONE), now, ZONE)).toBe(now + 600_000);
  }
});

test.each([
  ['every 90s', 90_000],
  ['0,1 9 1 1 *', 60_000],
  ['*/7 * * * *', 240_000],
  ['daily 23:59 and 00:01', 120_000],
  ['2030-05-01 09:00', Infinity],
])('the shortest gap of %j is %d', (text, gap) => expect(shortestGap(readWhen(text, ZONE), NOW)).toBe(gap));

test.each([
  [readUntil, 'until monday', '01-19 00:00'],
  [readUntil, 'thursday', '01-22 00:00'],
  [readUntil, 'tomorrow', '01-16 00:00'],
  [readUntil, 'till 9am', '01-16 09:00'],
  [readUntil, 'for 3 days', '01-18 12:00'],
  [readUntil, 'a week', '01-22 12:00'],
  [readUntil, 'until Feb 2', '02-02 00:00'],
  [readSince, '7d', '01-08 12:00'],
  [readSince, '2 hours ago', '01-15 10:00'],
  [readSince, 'yesterday', '01-14 00:00'],
  [readSince, 'last thursday', '01-08 00:00'],
  [readSince, 'monday', '01-12 00:00'],
  [readSince, '17:00', '01-14 17:00'],
  [readSince, '2026-01-02', '01-02 00:00'],
  [readTime, 'friday 9am', '01-16 09:00'],
])('%o reads %j as %s', (read, text, time) => expect(shown(read(text, NOW, ZONE))).toBe(time));

test('an end in the past, and a start in the future, are refused', () => {
  expect(() => readUntil('today', NOW, ZONE)).toThrow('has passed');
  expect(() => readSince('tomorrow', NOW, ZONE)).toThrow('not come yet');
});

test('any row of words gives a schedule with a next time, or a sentence that says why not', () => {
  const words =
    'every daily at 8 8am 17:30 :15 15m 2h mon fri-mon except last first 3rd month year may 2031 2031-02-03 night to - , utc +02:00 in tomorrow next * */5 0'.split(
      ' ',
    );
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...words), { maxLength: 6 }), (row) => {
      let schedule;
      try {
        ({ schedule } = readWhenFrom(NOW, row.join(' '), ZONE));
      } catch (error) {
        return void expect([error.name, error.message.at(-1)]).toEqual(['Error', '.']);
      }
      expect(nextTime(schedule, 0, ZONE)).toBeLessThan(Infinity);
    }),
    { numRuns: 3000 },
  );
});
