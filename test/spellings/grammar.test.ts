import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeSchedule, scheduleWarning } from '../../src/support/spellings/describe-schedule.js';
import { nextTimes, readWhen, readWhenFrom } from '../../src/support/spellings/when.js';
import { samplesOf } from '../support/samples.js';

const ZONE = 'UTC';
/** A Thursday. */
const NOW = Date.parse('2026-01-15T12:00:00Z');
const DAY = 86_400_000;
const read = (text) => readWhenFrom(NOW, text, ZONE).schedule;
const each = (cases) => cases.flatMap(([meaning, ...texts]) => texts.map((text) => [text, meaning]));
const firstTimes = (schedule, count = 12) => nextTimes(schedule, NOW, ZONE, count);
const check = (runs, ...property) => fc.assert(fc.property(...property), { numRuns: samplesOf(runs), seed: 35 });

function attempt(text) {
  try {
    return read(text);
  } catch (error) {
    expect([error.name, error.message.at(-1)]).toEqual(['Error', '.']);
  }
}

test.each(
  each([
    ['once, on Friday 2026-01-16 at 17:00', 'once on friday at 5pm', 'friday 5pm once', 'once, fri 17:00'],
    ['once, on Thursday 2026-01-15 at 17:00', 'once at 5pm'],
    ['once, on Thursday 2026-01-15 at 12:01:30', 'in 90s'],
    [
      'every day at 09:00',
      'once a day at 9am',
      'once daily at 9am',
      'daily once at 9am',
      'once at 9am every day',
      'cron(0 9 * * ? *)',
      'cron(0 9 ? * * *)',
      '0 9 * * ? *',
      '0 0 9 * * ?',
      '0 0 9 ? * 1-7',
    ],
    ['every day at 00:00', 'every evening at 12', 'every night at 12', '@daily'],
    ['every day at 00:30', 'every evening at 12:30', 'daily 12:30 in the morning'],
    ['every day at 08:00 and 18:00', 'twice a day at 8am and 6pm', 'every morning at 8 and every evening at 6'],
    ['every day at 08:00 and 18:00', 'daily 8am 6pm', 'daily 0800 1800', 'every morning at 8 and 6pm'],
    ['every day except Sunday at 07:00', 'daily 7am except sunday', 'daily except sunday at 7am', '0 7 * * 1-6'],
    [
      'every Monday to Friday at 09:00',
      'weekdays 9am',
      'cron(0 9 ? * 2-6 *)',
      'cron(0 9 ? * MON-FRI *)',
      '0 0 9 ? * MON-FRI',
      '0 9 ? * 1-5',
      '0 0 9 * * 1-5',
    ],
    ['every Monday and Sunday at 09:00', '0 0 9 ? * 0-1', 'twice a week on sun and mon at 9am'],
    ['every Monday at 09:00, and every Friday at 17:00', 'mon morning at 9 and fri afternoon at 5'],
    [
      'on the first Monday and the last Friday of each month at 09:00',
      'first monday and last friday of the month 9am',
      'monthly on the first monday and the last friday at 9am',
      'cron(0 9 ? * 2#1,6L *)',
    ],
    ['on the first Monday and the first Friday of each month at 09:00', 'first monday and friday of the month 9am'],
    ['on the second Monday of each month at 09:00', 'every second monday of the month 9am'],
    ['on the second and fourth Friday of each month at 09:00', 'every second and fourth friday 9am'],
    [
      'on the 1st of each month at 09:00, and on the 15th of each month at 17:00',
      'monthly on the 1st at 9am and on the 15th at 5pm',
    ],
    ['every year on May 1 at 09:00', 'every 1st of May 9am', '0 9 1 5 *'],
    ['every 1 hour 30 minutes', 'every 90m', 'once every 1.5h'],
    ['every 24 hours', 'every 1d'],
    ['every hour at :15', 'hourly at :15', '15 * * * *'],
    ['every 15 minutes on the clock', '*/15 * * * *', 'cron(0/15 * * * ? *)'],
    ['every 30 minutes from 09:00 to 17:00, on Monday to Friday', 'every 30m 9am-5pm on weekdays'],
    ['every 2 hours from 22:00 to 06:00', 'every 2h 10pm-6am'],
  ]),
)('%j is said back as %j, which reads the same', (text, words) => {
  expect(describeSchedule(read(text), ZONE)).toBe(words);
  expect(firstTimes(readWhen(words, ZONE))).toEqual(firstTimes(read(text)));
});

test.each(
  each([
    [/says "once", and also repeats/, 'once on weekdays at 9am', 'every friday 5pm once', 'once mon-fri 9am'],
    [/not one time/, 'once on mon and fri at 9am', 'once on the first friday at 9am'],
    [/does not come to/, 'once a day at 9am and 5pm', 'twice a day at 9am, 1pm and 5pm', 'once a week on mon,fri 9am'],
    [
      /Only weekdays can follow "except"/,
      'daily 7am except weekends 9am',
      'daily 7am except 9am on weekends',
      'daily except sunday 7am and saturday 9am',
      'daily 9am and 5pm except friday evening',
      'every 15m except sunday 2am-4am',
      'weekdays 9am except the last friday of the month',
      'daily 9am except',
    ],
    [
      /two times, or parts of one/,
      'every morning at seven fifteen',
      'every evening at 6 15',
      'daily 18 15',
      'daily 18,15',
      'daily 8h 15',
      'monday 15 at 9am',
      'yearly on May 1 at 9am 2030',
    ],
    [
      /a time of day, a day or a length/,
      'daily in 2h',
      'every 15 on weekdays',
      'every 1h30 on weekdays',
      'May 1 in 2030',
      'monthly on the 1st, 15',
      'monthly on the twenty first at 9am',
    ],
    [/is not in the/, 'every evening at 07:30', 'every morning at 8pm', 'every evening at 1', 'every night at noon'],
    [/noon or at midnight/, 'every morning at 12', 'every morning at 12:30'],
    [/that day or the next/, 'friday evening at 12'],
    [/morning or the evening/, 'mon morning at 9 and fri at 5', 'mon evening at 7 and fri at 9:30'],
    [/Only some of the weekdays/, 'monday and last friday of the month 9am', 'first monday and every friday 9am'],
    [/can't skip/, 'every 15th day at 9am', 'every 4th month on the 1st at 9am', 'every fourth friday 5pm'],
    [/count back/, '2nd last day of the month 9am'],
    [/looks like a range/, 'monthly on the 1st - 5th at 9am'],
    [/which times go with which days/, 'daily 8am and friday', 'every day and night at 8', 'hourly mon 9-17 and fri'],
    [/two schedules/, 'hourly on weekdays and daily on weekends', 'weekdays hourly, weekends daily'],
    [/leads to no day/, 'daily 8am and', 'daily 8am on', 'daily at 8am and evenings'],
    [/no zone's offset/, '2030-05-01 9:00-17:00'],
    [/"0 0 9 \? \* MON-FRI" as Quartz means it, or "0 0 9 \? \* TUE-SAT"/, '0 0 9 ? * 2-6', 'cron(0 0 9 ? * 2-6)'],
    [/as Quartz means it/, '0 0 9 ? * 6#3', '0 0 9 ? * 6L *', '0 0 9 ? * 1'],
    [/begin with the seconds, or end with the year/, 'cron(0 9 * * * *)', 'cron(0 9 * * * ?)'],
    [/begin with the seconds, or end with the year/, '0 9 * * 1-5 *', '30 17 * * 5 *', '0 08 * * 1,3 ?'],
    [/a weekday is 1 to 7/, 'cron(0 9 ? * 0 *)'],
  ]),
)('%j is refused with %s', (text, cause) => expect(() => read(text)).toThrow(cause));

test('a file can\'t say "once on friday", which is another day each week', () => {
  expect(() => readWhen('once on friday at 5pm', ZONE)).toThrow('depends on when it is read');
});

test('a cron with both kinds of day keeps its "or", and says so with the form for "and"', () => {
  const schedule = read('0 8 1-7 * 1');
  expect(describeSchedule(schedule, ZONE)).toBe('at 08:00, on day 1-7 or Monday');
  expect(firstTimes(schedule, 4).map((time) => new Date(time).getUTCDate())).toEqual([19, 26, 1, 2]);
  const [, both] = /OR the weekday.*write "(.*)"/.exec(scheduleWarning(schedule));
  expect(firstTimes(read(both), 2).map((time) => new Date(time).toISOString().slice(5, 10))).toEqual([
    '02-02',
    '03-02',
  ]);
  for (const text of [both, '0 8 1-7 * *', '0 8 ? * 1', '@weekly', 'every 5m', 'mon 9am and fri 5pm'])
    expect(scheduleWarning(read(text))).toBeUndefined();
});

test('a step that does not divide the hour is not said as an interval', () => {
  for (const text of ['*/45 * * * *', '0 */45 * * * *'])
    expect(describeSchedule(read(text), ZONE)).toMatch(/^at minute 0 and 45/);
});

test('a time in the hour that repeats is said with its offset', () => {
  for (const at of [Date.parse('2026-10-25T00:30Z'), Date.parse('2026-10-25T01:30Z')])
    expect(readWhen(describeSchedule({ kind: 'once', at }, 'Europe/Paris'), 'Europe/Paris')).toEqual({
      kind: 'once',
      at,
    });
});

// A generated phrase is made from its meaning: `isOn` says which dates it has, and `minutes` which times.
const NAMES = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const oneOf = fc.constantFrom;
const listOf = (items, by, maxLength = 3) =>
  fc.tuple(fc.uniqueArray(items, { minLength: 1, maxLength, selector: by }), oneOf(' and ', ', ', ' & '));
const wordsOf = ([items, join]) => items.map(({ words }) => words).join(join);

const time = fc.tuple(fc.nat(23), oneOf(0, 15, 30), fc.nat(2)).map(([hour, minute, form]) => {
  const two = (number) => String(number).padStart(2, '0');
  const short = `${hour % 12 || 12}${minute ? `:${minute}` : ''}`;
  const inPart = hour >= 1 && hour < 12 ? 'morning' : hour >= 17 ? 'evening' : undefined;
  const forms = [
    `${two(hour)}:${two(minute)}`,
    `${short}${hour < 12 ? 'am' : 'pm'}`,
    inPart && `${short} in the ${inPart}`,
  ];
  return { minute: hour * 60 + minute, words: forms[form] ?? forms[0] };
});
const times = fc
  .tuple(
    oneOf('', 'at '),
    listOf(time, ({ minute }) => minute),
  )
  .map(([at, list]) => ({
    words: at + wordsOf(list),
    minutes: list[0].map(({ minute }) => minute),
  }));

const weekday = fc.tuple(fc.nat(6), fc.boolean()).map(([day, isShort]) => ({
  day,
  words: NAMES[day].slice(0, isShort ? 3 : 9),
  isOn: (date) => date.getUTCDay() === day,
}));
const placed = fc.tuple(weekday, fc.nat(4)).map(([{ day, words, isOn }, week]) => ({
  day,
  words: `${['first', '2nd', 'third', '4th', 'last'][week]} ${words}`,
  isOn: (date) =>
    isOn(date) &&
    (week === 4 ? new Date(+date + 7 * DAY).getUTCDate() <= 7 : Math.ceil(date.getUTCDate() / 7) === week + 1),
}));
const ofMonth = oneOf(1, 2, 3, 15, 28).map((day) => ({
  day,
  words: `${day}${['th', 'st', 'nd', 'rd'][day] ?? 'th'}`,
  isOn: (date) => date.getUTCDate() === day,
}));
const daysOf = (item, ...frames) =>
  fc
    .tuple(
      listOf(item, ({ day }) => day),
      oneOf(...frames),
    )
    .map(([list, frame]) => ({
      words: frame.replace('_', wordsOf(list)),
      isOn: (date) => list[0].some(({ isOn }) => isOn(date)),
    }));
const weekdays = daysOf(weekday, '_', 'on _', 'every _', 'weekly on _');
const monthly = (item) => daysOf(item, 'monthly on the _', 'on the _ of each month', 'the _ of the month');
const daily = oneOf('daily', 'every day').map((words) => ({ words, isOn: () => true }));

const clausesOf = (days, maxLength) =>
  fc
    .tuple(fc.array(fc.tuple(days, times), { minLength: 1, maxLength }), fc.boolean())
    .map(([clauses, isTimeFirst]) => ({
      clauses,
      words: clauses
        .map((pair) => (isTimeFirst ? pair.toReversed() : pair).map(({ words }) => words).join(' '))
        .join(' and '),
    }));
const phrase = fc.oneof(
  clausesOf(daily, 1),
  clausesOf(weekdays, 3),
  clausesOf(monthly(placed), 2),
  clausesOf(monthly(ofMonth), 2),
);

function meantTimes({ clauses }, count = 12) {
  const meant = new Set();
  for (let day = NOW - DAY / 2; meant.size < count; day += DAY)
    for (const [{ isOn }, { minutes }] of clauses)
      for (const minute of isOn(new Date(day)) ? minutes : [])
        if (day + minute * 60_000 > NOW) meant.add(day + minute * 60_000);
  return [...meant].sort((a, b) => a - b).slice(0, count);
}

test('a generated phrase has the times that it was made from, and so has what we say back', () => {
  check(200, phrase, (made) => {
    const schedule = read(made.words);
    expect(firstTimes(schedule)).toEqual(meantTimes(made));
    expect(firstTimes(readWhen(describeSchedule(schedule, ZONE), ZONE))).toEqual(meantTimes(made));
  });
});

test('an interval is said back as one that reads the same', () => {
  const limited = fc
    .tuple(
      oneOf('every 5m', 'every 45m', 'hourly', 'hourly at :20', 'every 90m', 'every 3h', 'every 7h'),
      oneOf('', '9am-5pm', '00:00-12:00', '22:00-06:00', '8:10-23:59'),
      oneOf('', 'on weekdays', 'mon,thu', 'except sunday', 'on the 1st of each month', 'yearly on May 1'),
    )
    .map((words) => words.join(' '));
  const plain = fc.integer({ min: 1000, max: 2 ** 31 }).map((length) => `every ${length}ms`);
  check(200, fc.oneof(limited, plain), (text) => {
    const schedule = attempt(text);
    fc.pre(schedule !== undefined);
    expect(firstTimes(readWhen(describeSchedule(schedule, ZONE), ZONE), 30)).toEqual(firstTimes(schedule, 30));
  });
});

/** The phrase with some words put between two of its own. */
const withWords = ({ words }, added, place) => {
  const all = words.split(' ');
  return all.toSpliced(place % (all.length + 1), 0, added).join(' ');
};

test('"once" never vanishes: with it a schedule runs one time, or one time on each of its days', () => {
  check(1000, phrase, fc.nat(), (made, place) => {
    const schedule = attempt(withWords(made, 'once', place));
    if (!schedule || schedule.kind === 'once') return;
    expect(made.words).toMatch(/every|each|ly\b/);
    const days = firstTimes(schedule, 6).map((time) => Math.floor(time / DAY));
    if (!/week|month/.test(made.words)) expect(new Set(days).size).toBe(6);
  });
});

test('"except" never vanishes, and adds no time, wherever it stands', () => {
  check(1000, phrase, fc.nat(), weekday, fc.option(time), (made, place, excepted, itsTime) => {
    const schedule = attempt(withWords(made, `except ${excepted.words}${itsTime ? ` ${itsTime.words}` : ''}`, place));
    if (!schedule) return;
    const runs = firstTimes(schedule, 7);
    expect(runs.filter((run) => excepted.isOn(new Date(run)))).toEqual([]);
    // A time that stands right before the phrase's own is one more of them.
    if (!itsTime) expect(meantTimes(made, 200)).toEqual(expect.arrayContaining(runs));
  });
});
