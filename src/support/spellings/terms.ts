import { oneLine } from '../strings.js';
import { type CalendarDate, DATE, readDate, readWeekday, WEEKDAY, weekdaysBetween } from './calendar.js';
import { readWait, WITH_UNITS } from './duration.js';
import { HOURS } from './hours.js';
import type { PartOfDay, SaidTime } from './said-time.js';
import { readAs } from './spelling.js';
import { readTimeOfDay, TIME_OF_DAY } from './time-of-day.js';

export type Period = 'day' | 'week' | 'month' | 'year';

/** A word, or a few that belong together, with its meaning. `phrase.ts` says where each kind may stand. */
export type Term = Meaning & { words: string };

type Meaning =
  /** "Every", "and", a comma, a dash, or a word such as "at" that leads to the next term. */
  | { kind: 'every' | 'and' | 'comma' | 'dash' | 'preposition' | 'except' }
  /** A word such as "sharp", which changes nothing wherever it stands. */
  | { kind: 'emphasis' }
  | { kind: 'once' }
  /** The "twice a" in "twice a day". */
  | { kind: 'count'; count: number }
  | { kind: 'period'; period: Period }
  | { kind: 'interval'; interval: number }
  | { kind: 'minutePast'; minutePast: number }
  | { kind: 'date'; date: CalendarDate }
  | { kind: 'daysFromToday'; daysFromToday: number; partOfDay?: PartOfDay }
  | { kind: 'which'; which: 'this' | 'next' | 'last' }
  /** `weeks` has the places in "the first and the last Friday": `1` and `L`, as cron writes them. */
  | { kind: 'weekdays'; weekdays: number[]; repeats: boolean; weeks?: string[] }
  /** An item of cron's day-of-month field. */
  | { kind: 'dayOfMonth'; day: string }
  | { kind: 'partOfDay'; partOfDay: PartOfDay; repeats: boolean }
  | { kind: 'hours'; hours: [from: number, to: number] }
  | { kind: 'time'; time: SaidTime; zone?: string }
  | { kind: 'zone'; zone: string };

export const PLACES = ['first', 'second', 'third', 'fourth'];

const EVERY = '(?:every|each)';
const HOW_OFTEN = `(?:${EVERY}|(?:dai|night|week|month|year|annual)ly)`;
const PART_OF_DAY = '(morning|afternoon|evening|night)';
const WORKDAY = '(?:week ?|work(?:ing)? ?|business )day';
const PLACE = '(?:first|second|third|fourth|last|[1-4](?:st|nd|rd|th))';
const NOT_THE_FIRST = String.raw`(?:second|third|fourth|(?!1st)\d+(?:st|nd|rd|th))`;
const A_WEEKDAY = `${WEEKDAY}(?![a-z])`;
const TO = '(?: ?(?:-|\\.\\.) ?| (?:to|through|thru|until|till) )';
const OFFSET = String.raw`[-+]\d\d?(?::?[0-5]\d)?`;

type Rule = [source: string, read: (...groups: string[]) => Meaning];

/** The first rule that matches the next words takes them. */
const RULES: Rule[] = [
  [
    `${EVERY} (?:other|${NOT_THE_FIRST}(?= (?:week|month(?!ly)|year(?!ly)|(?:day|${A_WEEKDAY})(?!.*month)(?<!month.*))))|bi-?(?:week|month)ly|fortnightly`,
    () => {
      throw new Error('A schedule can\'t skip days or weeks. Write "every 14d", or "first and third friday 17:00".');
    },
  ],
  [`${EVERY} 1 ?(day|week)(?= .*(?:\\d|noon))(?! ?(?:and )?${WITH_UNITS}$)`, periodOf],
  [
    `(?:once (?!${EVERY} 1 ?(?:day|week)))?${EVERY} (${WITH_UNITS})`,
    (length) => intervalOf(length.replace(/(?:,| and)? $/, '')),
  ],
  [
    `(?:(?:once )?${EVERY}|once (?:an?|per)) (second(?! ${A_WEEKDAY}.*month| day|(?:,| and) (?:the )?${PLACE})(?<!month.*)|minute|hour)`,
    (unit) => intervalOf(`1 ${unit}`),
  ],
  ['(?:once )?hourly', () => intervalOf('1h')],
  [
    String.raw`:([0-5]\d)|minute ([0-5]?\d)|([0-5]?\d)(?: min(?:ute)?s?)? past(?: the hour)?|on the (?:hour|clock)`,
    (...minutes) => ({ kind: 'minutePast', minutePast: Number(minutes.find(Boolean) ?? 0) }),
  ],
  [`(${DATE})`, (date) => ({ kind: 'date', date: readDate(date.replace(/(?<=\d)t$/, '')) })],
  [String.raw`in (\d{1,4}) ?(days?|d|weeks?|w)`, (count, unit) => fromToday(Number(count) * (unit[0] === 'w' ? 7 : 1))],
  ['day after tomorrow', () => fromToday(2)],
  ['(yesterday|today|tomorrow)', (day) => fromToday(['yesterday', 'today', 'tomorrow'].indexOf(day) - 1)],
  [`tonight|this ${PART_OF_DAY}`, (part = 'night') => fromToday(0, part as PartOfDay)],
  [`(first|1st|last) ${WORKDAY}`, (place) => ({ kind: 'dayOfMonth', day: place === 'last' ? 'LW' : '1W' })],
  [
    `(this|next|last)(?: coming)?(?= ${A_WEEKDAY}(?!.*month))(?<!(?:${EVERY}|and(?: the)?|month.*) last)`,
    (word) => ({ kind: 'which', which: word as 'this' | 'next' | 'last' }),
  ],
  [
    `(?:(${PLACE}(?:(?:,| and|, and) (?:the )?${PLACE})*) )?(${WEEKDAY})(?:${TO}(${WEEKDAY}))?`,
    (places, from, to) => ({
      kind: 'weekdays',
      weekdays: weekdaysBetween(readWeekday(from), readWeekday(to ?? from)),
      repeats: Boolean(to) || from.endsWith('days'),
      weeks: places?.match(new RegExp(PLACE, 'g'))?.map(readPlace),
    }),
  ],
  [
    String.raw`(first|last|\d\d?(?:st|nd|rd|th))(?: day)?|day (\d\d?)(?<=month.*)`,
    (place, day) => ({ kind: 'dayOfMonth', day: day ?? readPlace(place) }),
  ],
  [`${WORKDAY}s?`, () => ({ kind: 'weekdays', weekdays: [1, 2, 3, 4, 5], repeats: true })],
  ['weekends?(?: days?)?', () => ({ kind: 'weekdays', weekdays: [6, 0], repeats: true })],
  ['except(?: for)?|but not|excluding', () => ({ kind: 'except' })],
  ['daily|everyday|day', () => periodOf('day')],
  [`(?:${EVERY} )?(week|month|year)(?:ly)?|annually`, (period = 'year') => periodOf(period)],
  [
    `(?:in the )?${PART_OF_DAY}(s|ly)?`,
    (part, plural) => ({ kind: 'partOfDay', partOfDay: part as PartOfDay, repeats: Boolean(plural) }),
  ],
  [EVERY, () => ({ kind: 'every' })],
  // After a date, "09:00-05:00" is a time with its offset, and not a range of hours.
  [
    String.raw`between (${TIME_OF_DAY}) and (${TIME_OF_DAY})|(?:from )?(?<!\d{4}.*)(${TIME_OF_DAY})${TO}(${TIME_OF_DAY})`,
    (...times) => {
      const range = readAs(HOURS, times.filter(Boolean).join('-'), 'hours such as "9am-5pm"');
      return { kind: 'hours', hours: range.split('-').map(readTimeOfDay) as [number, number] };
    },
  ],
  [
    String.raw`(\d\d?:[0-5]\d):([0-5]\d)(?:\.\d+)?( ?[ap]m)?(z)?|(${TIME_OF_DAY})(?![:.]\d)(?:(z)| (?:in the|at) ${PART_OF_DAY})?`,
    (start, seconds = '0', half = '', z, text = start + half, alsoZ, part) => {
      if (!new RegExp(`^${TIME_OF_DAY}$`).test(text)) throw new Error(`There is no such time as "${text}".`);
      const time = { text, seconds: Number(seconds), partOfDay: part as PartOfDay | undefined };
      return { kind: 'time', time, zone: z || alsoZ ? '+00:00' : undefined };
    },
  ],
  [
    `(?:utc|gmt)(${OFFSET})?|(${OFFSET})`,
    (...offsets) => ({ kind: 'zone', zone: readOffset(offsets.find(Boolean) ?? '+0') }),
  ],
  [
    '((?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|etc)/[\\w/+-]+)',
    (zone) => ({ kind: 'zone', zone }),
  ],
  [
    '([ecmp][sd]?t|[cew]es?t|bst|ist|jst|ae[sd]t)',
    (zone) => {
      throw new Error(
        `"${zone.toUpperCase()}" does not name one zone. Leave it out: times are in the "timezone" setting.`,
      );
    },
  ],
  // "Once" counts the runs in "once daily" and "daily once at 8am". Elsewhere it says that there is only one.
  [
    `once(?: a| per|(?= (?:(?:at|on|in) .*)?${HOW_OFTEN})|(?<=(?:ly|everyday|${EVERY} [a-z]+) once)(?= (?:at|on) ))`,
    () => ({ kind: 'count', count: 1 }),
  ],
  ['twice(?=.*(?:and|[,&]))(?: a| per)?', () => ({ kind: 'count', count: 2 })],
  ['once', () => ({ kind: 'once' })],
  ['and', () => ({ kind: 'and' })],
  ['at|on|of|the|in', () => ({ kind: 'preposition' })],
  ["o'?clock|sharp|(?:local|my) time|local", () => ({ kind: 'emphasis' })],
];

/** Marks need no space after them. Spaces, brackets and a colon only set words apart. */
const MARKS: Array<[RegExp, Meaning?]> = [
  [/[ ()]|:(?= )/y],
  [/[,;/]/y, { kind: 'comma' }],
  [/&/y, { kind: 'and' }],
  [/@/y, { kind: 'preposition' }],
  [/- /y, { kind: 'dash' }],
];

let compiled: Array<[RegExp, (...groups: string[]) => Meaning | undefined]> | undefined;

/** Takes a text that `tidy` gave. `expected` ends the sentence "Expected …", for a word that no rule takes. */
export function termsOf(tidied: string, expected: string): Term[] {
  const text = tidied.toLowerCase();
  const terms: Term[] = [];
  for (let at = 0; at < text.length; ) {
    const { words, meaning } = nextTerm(text, at) ?? {};
    if (!words) throw notUnderstood(tidied.slice(at), expected);
    if (meaning) terms.push({ ...meaning, words: words.trim() });
    at += words.length;
  }
  return terms;
}

function nextTerm(text: string, at: number): { words: string; meaning?: Meaning } | undefined {
  compiled ??= [
    ...MARKS.map(([mark, meaning]): [RegExp, () => Meaning | undefined] => [mark, () => meaning]),
    ...RULES.map(([source, read]): [RegExp, Rule[1]] => [
      new RegExp(String.raw`(?:${source})(?:(?![a-z\d])|(?<=\dt))`, 'y'),
      read,
    ]),
  ];
  for (const [pattern, read] of compiled) {
    pattern.lastIndex = at;
    const [words, ...groups] = pattern.exec(text) ?? [];
    if (words) return { words, meaning: read(...groups) };
  }
  return undefined;
}

function notUnderstood(rest: string, expected: string): Error {
  const [word = ''] = rest.split(' ');
  if (/^\d+[:.]\d|^\d+[ap]m/i.test(word)) return new Error(`There is no such time as "${oneLine(word, 60)}".`);
  return new Error(`"${oneLine(word, 60)}" is not understood. Expected ${expected}.`);
}

function periodOf(period: string): Meaning {
  return { kind: 'period', period: period as Period };
}

function intervalOf(length: string): Meaning {
  return { kind: 'interval', interval: readWait(length, 'a length such as "15m"') };
}

function fromToday(daysFromToday: number, partOfDay?: PartOfDay): Meaning {
  return { kind: 'daysFromToday', daysFromToday, partOfDay };
}

function readPlace(place: string): string {
  return place === 'last' ? 'L' : String(PLACES.indexOf(place) + 1 || Number.parseInt(place, 10));
}

function readOffset(text: string): string {
  const [, sign, hours = '', minutes = '00'] = /^([-+])(\d\d?):?(\d\d)?$/.exec(text) ?? [];
  if (Number(hours) > (sign === '+' ? 14 : 12))
    throw new Error(`"${text}" is no zone's offset. Give one time, as in "2030-05-01 09:00".`);
  return `${sign}${hours.padStart(2, '0')}:${minutes}`;
}
