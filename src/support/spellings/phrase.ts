import { oneLine } from '../strings.js';
import { type CalendarDate, DATE, DAY, readDate, readWeekday, WEEKDAY, weekdaysBetween } from './calendar.js';
import { readWait, WITH_UNITS } from './duration.js';
import { HOURS } from './hours.js';
import { readAs } from './spelling.js';
import { readTimeOfDay, TIME_OF_DAY } from './time-of-day.js';

/** What the words of a time say, such as "every weekday at 9" or "tomorrow 5pm". The reader's caller gives them a meaning. */
export interface Phrase {
  /** Whether a word such as "every", "daily" or "Fridays" says that the time comes again. */
  repeats: boolean;
  period?: 'day' | 'week' | 'month' | 'year';
  /** The length in "every 15m", in milliseconds. */
  interval?: number;
  /** The 15 in "hourly at :15". */
  minutePast?: number;
  /** "From 9am to 5pm", in minutes since midnight. */
  hours?: [from: number, to: number];
  /** "Mon, Wed 9am and Fri 5pm" has two clauses. There is always at least one. */
  clauses: [Clause, ...Clause[]];
  exceptWeekdays?: number[];
  /** Days such as "the 15th" and "the last day", as items of cron's day-of-month field. */
  daysOfMonth: string[];
  /** The places in "the first and the last Friday": `1` and `L`, as cron writes them. */
  weeksOfMonth: string[];
  date?: CalendarDate;
  /** "Tomorrow" is 1, and "yesterday" is -1. */
  daysFromToday?: number;
  /** The word before the weekday in "this Friday", "next Friday" or "last Friday". */
  which?: 'this' | 'next' | 'last';
  partOfDay?: string;
  /** An offset such as `+02:00`, or a zone's name. */
  zone?: string;
}

export interface Clause {
  weekdays: number[];
  times: SaidTime[];
  opensWith?: 'weekdays' | 'times';
  /** The "every" in "Friday 5pm and every morning at 8" ends the first clause. */
  isEnded?: boolean;
}

interface SaidTime {
  text: string;
  seconds: number;
  partOfDay?: string;
}

const LONGEST_PHRASE = 200;
const NUMBER_WORDS = 'one two three four five six seven eight nine ten eleven twelve'.split(' ');
const TENS: Record<string, number> = { fifteen: 15, twenty: 20, thirty: 30, forty: 40, fifty: 50, sixty: 60 };
const PLACES = ['first', 'second', 'third', 'fourth'];

const EVERY = '(?:every|each)';
const PART_OF_DAY = '(morning|afternoon|evening|night)';
const WORKDAY = '(?:week ?|work(?:ing)? ?|business )day';
const PLACE = '(?:first|second|third|fourth|last|[1-4](?:st|nd|rd|th))';
const TO = '(?: ?(?:-|\\.\\.) ?| (?:to|through|thru|until|till) )';
const OFFSET = String.raw`[-+]\d\d?(?::?[0-5]\d)?`;

type Rule = [source: string, apply: (phrase: Phrase, ...groups: string[]) => void];

/** The first rule that matches the next words takes them. */
const RULES: Rule[] = [
  [
    `${EVERY} (?:other|(?:second|third|2nd|3rd)(?= (?:day|week|month|${WEEKDAY}(?![a-z])(?!.*month))))|bi-?(?:week|month)ly|fortnightly`,
    () => {
      throw new Error('A schedule can\'t skip days or weeks. Write "every 14d", or "first and third friday 17:00".');
    },
  ],
  [
    `${EVERY} 1 ?(day|week)(?= .*(?:\\d|noon))(?! ?(?:and )?${WITH_UNITS}$)`,
    (phrase, period) => setPeriod(phrase, period as Phrase['period']),
  ],
  [`${EVERY} (${WITH_UNITS})`, (phrase, length) => setLength(phrase, length.replace(/(?:,| and)? $/, ''))],
  [`(?:${EVERY}|once (?:an?|per)) (second|minute|hour)`, (phrase, unit) => setLength(phrase, `1 ${unit}`)],
  ['hourly', (phrase) => setLength(phrase, '1h')],
  [
    String.raw`:([0-5]\d)|minute ([0-5]?\d)|([0-5]?\d)(?: min(?:ute)?s?)? past(?: the hour)?|on the hour`,
    (phrase, ...minutes) => set(phrase, 'minutePast', Number(minutes.find(Boolean) ?? 0)),
  ],
  [`(${DATE})`, (phrase, date) => set(phrase, 'date', readDate(date.replace(/(?<=\d)t$/, '')))],
  [
    String.raw`in (\d{1,4}) ?(days?|d|weeks?|w)`,
    (phrase, count, unit) => set(phrase, 'daysFromToday', Number(count) * (unit[0] === 'w' ? 7 : 1)),
  ],
  ['day after tomorrow', (phrase) => set(phrase, 'daysFromToday', 2)],
  [
    '(yesterday|today|tomorrow)',
    (phrase, day) => set(phrase, 'daysFromToday', ['yesterday', 'today', 'tomorrow'].indexOf(day) - 1),
  ],
  [
    `tonight|this ${PART_OF_DAY}`,
    (phrase, part = 'night') => {
      set(phrase, 'daysFromToday', 0);
      set(phrase, 'partOfDay', part);
    },
  ],
  [`(first|1st|last) ${WORKDAY}`, (phrase, place) => phrase.daysOfMonth.push(place === 'last' ? 'LW' : '1W')],
  [
    `(this|next|last)(?: coming)?(?= ${WEEKDAY}(?![a-z])(?!.*month))(?<!(?:${EVERY}|and) last)`,
    (phrase, word) => set(phrase, 'which', word as Phrase['which']),
  ],
  [
    `(${PLACE}(?:(?:,| and|, and) (?:the )?${PLACE})*)(?= ${WEEKDAY}(?![a-z]))`,
    (phrase, places) => phrase.weeksOfMonth.push(...(places.match(new RegExp(PLACE, 'g')) ?? []).map(readPlace)),
  ],
  [
    String.raw`(first|last|\d\d?(?:st|nd|rd|th))(?: day)?|day (\d\d?)(?<=month.*)`,
    (phrase, place, day) => phrase.daysOfMonth.push(day ?? readPlace(place)),
  ],
  [
    `(${WEEKDAY})${TO}(${WEEKDAY})`,
    (phrase, from, to) => addWeekdays(phrase, weekdaysBetween(readWeekday(from), readWeekday(to)), true),
  ],
  [`(${WEEKDAY})`, (phrase, day) => addWeekdays(phrase, [readWeekday(day)], day.endsWith('days'))],
  [`${WORKDAY}s?`, (phrase) => addWeekdays(phrase, [1, 2, 3, 4, 5], true)],
  ['weekends?(?: days?)?', (phrase) => addWeekdays(phrase, [6, 0], true)],
  ['except(?: for)?|but not|excluding', (phrase) => set(phrase, 'exceptWeekdays', [])],
  ['daily|everyday|day', (phrase) => setPeriod(phrase, 'day')],
  [
    `(?:${EVERY} |once (?:a|per) )?(week|month|year)(?:ly)?|annually`,
    (phrase, period = 'year') => setPeriod(phrase, period as Phrase['period']),
  ],
  [
    `(?:in the )?${PART_OF_DAY}(s|ly)?`,
    (phrase, part, plural) => {
      set(phrase, 'partOfDay', part);
      phrase.repeats ||= Boolean(plural);
    },
  ],
  [EVERY, repeat],
  // After a date, "09:00-05:00" is a time with its offset, and not a range of hours.
  [
    String.raw`between (${TIME_OF_DAY}) and (${TIME_OF_DAY})|(?:from )?(?<!\d{4}.*)(${TIME_OF_DAY})${TO}(${TIME_OF_DAY})`,
    (phrase, ...times) => {
      const range = readAs(HOURS, times.filter(Boolean).join('-'), 'hours such as "9am-5pm"');
      set(phrase, 'hours', range.split('-').map(readTimeOfDay) as [number, number]);
    },
  ],
  [
    String.raw`(\d\d?:[0-5]\d):([0-5]\d)(?:\.\d+)?( ?[ap]m)?(z)?|(${TIME_OF_DAY})(?![:.]\d)(?:(z)| (?:in the|at) ${PART_OF_DAY})?`,
    (phrase, start, seconds = '0', half = '', z, text = start + half, alsoZ, partOfDay) => {
      addTime(phrase, { text, seconds: Number(seconds), partOfDay });
      if (z || alsoZ) set(phrase, 'zone', '+00:00');
    },
  ],
  [
    `(?:utc|gmt)(${OFFSET})?|(${OFFSET})`,
    (phrase, ...offsets) => set(phrase, 'zone', readOffset(offsets.find(Boolean) ?? '+0')),
  ],
  [
    '((?:africa|america|antarctica|asia|atlantic|australia|europe|indian|pacific|etc)/[\\w/+-]+)',
    (phrase, zone) => set(phrase, 'zone', zone),
  ],
  [
    '([ecmp][sd]?t|[cew]es?t|bst|ist|jst|ae[sd]t)',
    (_, zone) => {
      throw new Error(
        `"${zone.toUpperCase()}" does not name one zone. Leave it out: times are in the "timezone" setting.`,
      );
    },
  ],
  ["at|on|of|the|and|in|(?:once|twice(?=.*(?:and|[,&])))(?: a| per)?|o'?clock|sharp|(?:local|my) time|local", () => {}],
];

let compiled: Array<[RegExp, Rule[1]]> | undefined;

/** Takes a text that `tidy` gave. `expected` ends the sentence "Expected …", for a word that no rule takes. */
export function readPhrase(tidied: string, expected: string): Phrase {
  compiled ??= RULES.map(([source, apply]) => [
    new RegExp(String.raw`(?:${source})(?:(?![a-z\d])|(?<=\dt))`, 'y'),
    apply,
  ]);
  const text = tidied.toLowerCase();
  const phrase: Phrase = { repeats: false, clauses: [{ weekdays: [], times: [] }], daysOfMonth: [], weeksOfMonth: [] };
  for (let at = 0; at < text.length; ) {
    const taken = /^(?:[ ,;&@()/]|- |:(?= ))/.exec(text.slice(at))?.[0] ?? applyRule(compiled, phrase, text, at);
    if (!taken) throw notUnderstood(tidied.slice(at), expected);
    at += taken.length;
  }
  return phrase;
}

/** Evens out spaces, dashes and quotes, and puts digits for numbers in words. Capitals stay, since "1M" is in doubt. */
export function tidy(text: string): string {
  if (text.length > LONGEST_PHRASE) throw new Error(`A time has at most ${LONGEST_PHRASE} characters.`);
  const numbers = { ...Object.fromEntries(NUMBER_WORDS.map((word, index) => [word, index + 1])), ...TENS };
  return text
    .normalize('NFKC')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/\s+/g, ' ')
    .replace(/^[ "'“”‘’`]+|[ "'“”‘’`.!]+$/g, '')
    .replace('’', "'")
    .replace(/\b(?:an? )?half(?: an)?[ -]hour\b/gi, '30 min')
    .replace(/\b(?:a )?quarter(?: of an)?[ -]hour\b/gi, '15 min')
    .replace(/(?<=^|\b(?:in|for) )an? (?=second|minute|hour|day|week)/gi, '1 ')
    .replace(/\b(?:12 )?(?:noon|midday)\b/gi, 'noon')
    .replace(
      /\b(twenty|thirty|forty|fifty)[ -]five(?= (?:min|sec))/gi,
      (_, tens) => `${(TENS[tens.toLowerCase()] ?? 0) + 5}`,
    )
    .replace(
      new RegExp(`\\b(?:${Object.keys(numbers).join('|')})\\b`, 'gi'),
      (word) => `${numbers[word.toLowerCase()]}`,
    )
    .replace(/\b(every|daily)(?=\d)/gi, '$1 ')
    .replace(/\b((?:1[3-9]|2[0-3]):\d\d) ?pm\b/gi, '$1')
    .replace(/\b(half|quarter) past (\d\d?)\b/gi, (_, part, hour) => `${hour}:${/half/i.test(part) ? 30 : 15}`);
}

/**
 * The seconds since midnight of each time in a clause. It throws for a bare "8", which could be in either half of
 * the day, and, when `namesDay`, for a time such as "midnight" that could belong to the day after.
 */
export function secondsOf({ times }: Clause, phrase: Phrase, namesDay: boolean): number[] {
  return times.map(({ text, seconds, partOfDay = phrase.partOfDay }) => {
    const minutes = readTimeOfDay(text);
    const lacksHalf = /^(?:[1-9]|1[0-2])(?:[:.]\d\d)?$/.test(text);
    const isSmallHours = partOfDay === 'night' && (lacksHalf ? minutes % 720 : minutes) < 6 * 60;
    if (namesDay && (isSmallHours || text === 'midnight' || minutes === 24 * 60))
      throw new Error(
        `"${text}" could be on that day or the next. Name the day that it falls on, with a time such as "00:00".`,
      );
    if (minutes > 24 * 60) throw new Error(`There is no such time as "${text}".`);
    if (!lacksHalf || (!partOfDay && /[:.]/.test(text))) return (minutes * 60 + seconds) % (DAY / 1000);
    if (!partOfDay)
      throw new Error(`"${text}" could be in the morning or the evening. Write "${text}am" or "${text}pm".`);
    return ((minutes % 720) + (partOfDay === 'morning' || isSmallHours ? 0 : 720)) * 60 + seconds;
  });
}

function applyRule(rules: Array<[RegExp, Rule[1]]>, phrase: Phrase, text: string, at: number): string | undefined {
  for (const [pattern, apply] of rules) {
    pattern.lastIndex = at;
    const [words, ...groups] = pattern.exec(text) ?? [];
    if (!words) continue;
    apply(phrase, ...groups);
    return words;
  }
  return undefined;
}

function notUnderstood(rest: string, expected: string): Error {
  const [word = ''] = rest.split(' ');
  if (/^\d+[:.]\d|^\d+[ap]m/i.test(word)) return new Error(`There is no such time as "${oneLine(word, 60)}".`);
  return new Error(`"${oneLine(word, 60)}" is not understood. Expected ${expected}.`);
}

/** A second value would silently replace the first, as in "tomorrow and today". */
function set<Key extends keyof Phrase>(phrase: Phrase, key: Key, value: Phrase[Key]): void {
  if (phrase[key] !== undefined && phrase[key] !== value) throw new Error('That holds two different times. Give one.');
  phrase[key] = value;
}

function setLength(phrase: Phrase, length: string): void {
  set(phrase, 'interval', readWait(length, 'a length such as "15m"'));
  phrase.repeats = true;
}

function setPeriod(phrase: Phrase, period: Phrase['period']): void {
  if (period !== 'day' || !phrase.period) phrase.period = period;
  repeat(phrase);
}

function repeat(phrase: Phrase): void {
  const clause = phrase.clauses.at(-1) as Clause;
  clause.isEnded = clause.weekdays.length > 0 && clause.times.length > 0;
  phrase.repeats = true;
}

function addWeekdays(phrase: Phrase, weekdays: number[], repeats: boolean): void {
  (phrase.exceptWeekdays ?? clauseFor(phrase, 'weekdays')).push(...weekdays);
  phrase.repeats ||= repeats;
}

function addTime(phrase: Phrase, time: SaidTime): void {
  if (!new RegExp(`^${TIME_OF_DAY}$`).test(time.text)) throw new Error(`There is no such time as "${time.text}".`);
  clauseFor(phrase, 'times').push(time);
}

/** The list that the next weekday or time goes into. A new clause starts when the kind that opened this one returns. */
function clauseFor<Kind extends 'weekdays' | 'times'>(phrase: Phrase, kind: Kind): Clause[Kind] {
  const clause = phrase.clauses.at(-1) as Clause;
  if (clause.weekdays.length + clause.times.length === 0) clause.opensWith = kind;
  const isWhole = clause.weekdays.length > 0 && clause.times.length > 0;
  if (!clause.isEnded && !(isWhole && clause.opensWith === kind)) return clause[kind];
  phrase.clauses.push({ weekdays: [], times: [] });
  return clauseFor(phrase, kind);
}

function readPlace(place: string): string {
  return place === 'last' ? 'L' : String(PLACES.indexOf(place) + 1 || Number.parseInt(place, 10));
}

function readOffset(text: string): string {
  const [, sign, hours = '', minutes = '00'] = /^([-+])(\d\d?):?(\d\d)?$/.exec(text) ?? [];
  return `${sign}${hours.padStart(2, '0')}:${minutes}`;
}
