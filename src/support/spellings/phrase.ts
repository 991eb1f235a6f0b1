import type { CalendarDate } from './calendar.js';
import { isBareNumber, lacksHalf, type PartOfDay, type SaidTime } from './said-time.js';
import { type Period, type Term, termsOf } from './terms.js';

/*
 * The grammar of a time in words. A term that has no place in it is refused, and none is dropped.
 *
 *   phrase    = clause { join clause } [ exception ]
 *   clause    = days times | times days | days | times, with at most one part of the day
 *   days      = day { [join] day }
 *   times     = time { join time } | a range of hours
 *   exception = "except" weekday { [join] weekday } [ times, if none came before ]
 *   join      = "and" | ","
 *
 * How often, a date and a zone are about the whole phrase. Each may stand anywhere, but has one value.
 * "Every" and words such as "at" lead to the term after them.
 */

/** What the words of a time say, such as "every weekday at 9" or "tomorrow 5pm". The reader's caller gives them a meaning. */
export interface Phrase {
  /** Whether a word such as "every", "daily" or "Fridays" says that the time comes again. */
  repeats: boolean;
  /** Whether "once" says that it does not. */
  isOnce?: boolean;
  /** "Twice a week". */
  count?: { runs: number; per: Period };
  period?: Period;
  /** The length in "every 15m", in milliseconds. */
  interval?: number;
  /** The 15 in "hourly at :15". */
  minutePast?: number;
  /** "Mon, Wed 9am and Fri 5pm" has two clauses. There is always at least one. */
  clauses: [Clause, ...Clause[]];
  exceptWeekdays?: number[];
  date?: CalendarDate;
  /** "Tomorrow" is 1, and "yesterday" is -1. */
  daysFromToday?: number;
  /** The word before the weekday in "this Friday", "next Friday" or "last Friday". */
  which?: 'this' | 'next' | 'last';
  /** An offset such as `+02:00`, or a zone's name. */
  zone?: string;
}

export interface Clause {
  days: Day[];
  times: SaidTime[];
  /** "From 9am to 5pm", in minutes since midnight. */
  hours?: [from: number, to: number];
  partOfDay?: PartOfDay;
}

/** "Friday", "the last Friday" or "the 15th". `week` and `ofMonth` are as cron writes them, such as `1` or `L`. */
export interface Day {
  weekday?: number;
  week?: string;
  ofMonth?: string;
}

type TermOf<Kind> = Extract<Term, { kind: Kind }>;
type Item = TermOf<'weekdays' | 'dayOfMonth' | 'time' | 'hours'>;

export const WHICH_TIMES = 'It is not clear which times go with which days. Write it as "mon 9am and fri 5pm".';
const AFTER_EXCEPT =
  'Only weekdays can follow "except", as in "daily 8am except sunday". Days with a time of their own are written as in "weekdays 7am and weekends 9am".';

/** Takes a text that `tidy` gave. `expected` ends the sentence "Expected …". */
export function readPhrase(tidied: string, expected: string): Phrase {
  const terms = termsOf(tidied, expected).filter(({ kind }) => kind !== 'emphasis');
  return new PhraseReader(terms, expected).read();
}

export const hasTimes = ({ times, hours }: Clause): boolean => times.length > 0 || hours !== undefined;

const isWhole = (clause: Clause): boolean => clause.days.length > 0 && hasTimes(clause);

const listOf = ({ kind }: Item): 'days' | 'times' => (kind === 'time' || kind === 'hours' ? 'times' : 'days');

class PhraseReader {
  #clause: Clause = { days: [], times: [] };
  readonly #phrase: Phrase = { repeats: false, clauses: [this.#clause] };
  /** The last day or time, and the terms that have come since. */
  #last?: Item;
  #since: Term[] = [];
  /** The list with which the clause began. When that kind comes again after the other, a new clause begins. */
  #opening?: 'days' | 'times';
  /** A part of the day that stands between two clauses, and belongs to the next day or time. */
  #comingPart?: PartOfDay;

  constructor(
    private readonly terms: Term[],
    private readonly expected: string,
  ) {}

  read(): Phrase {
    this.terms.forEach((term, index) => {
      this.#take(term, this.terms[index - 1], this.terms[index + 1]);
      if (term !== this.#last) this.#since.push(term);
    });
    const phrase = this.#phrase;
    const loose = this.#since.find(({ kind }) => kind === 'and' || (kind === 'partOfDay' && this.#comingPart));
    if (loose) throw this.#outOfPlace(loose);
    if (phrase.exceptWeekdays?.length === 0) throw new Error(AFTER_EXCEPT);
    if (phrase.isOnce && phrase.repeats)
      throw new Error('That says "once", and also repeats. Write "every friday 5pm", or "once on friday at 5pm".');
    assertOnePace(this.terms);
    assertPartsReach(phrase.clauses);
    return phrase;
  }

  #take(term: Term, before: Term | undefined, after: Term | undefined): void {
    const phrase = this.#phrase;
    phrase.repeats ||= saysRepeat(term);
    switch (term.kind) {
      case 'every':
      case 'preposition':
        if (!after || after.kind === 'and' || after.kind === 'except') throw this.#outOfPlace(term);
        if (after.kind === 'time') assertIsTime(term, after.time);
        return;
      case 'once':
        set(phrase, 'isOnce', true);
        return;
      case 'count': {
        const next = after?.kind === 'every' ? this.terms[this.terms.indexOf(after) + 1] : after;
        const period = [next, before].find((each) => each?.kind === 'period');
        const per = period?.period ?? 'day';
        // "Once a week on Monday and once a week on Friday" is twice a week.
        const earlier = per !== 'day' && phrase.count?.per === per ? phrase.count.runs : 0;
        if (phrase.count && phrase.count.per !== per) throw new Error(TWO_TIMES);
        phrase.count = { runs: earlier + term.count, per };
        return;
      }
      case 'period':
        // "Every day" adds nothing to a longer period, as in "every day on the 1st of the month".
        if (!phrase.period || phrase.period === 'day') phrase.period = term.period;
        else if (term.period !== 'day') set(phrase, 'period', term.period);
        return;
      case 'interval':
        set(phrase, 'interval', term.interval);
        return;
      case 'minutePast':
        set(phrase, 'minutePast', term.minutePast);
        return;
      case 'zone':
        set(phrase, 'zone', term.zone);
        return;
      case 'date':
        set(phrase, 'date', term.date);
        return;
      case 'which':
        set(phrase, 'which', term.which);
        return;
      case 'daysFromToday':
        if (term.partOfDay) this.#takePart(term.partOfDay);
        set(phrase, 'daysFromToday', term.daysFromToday);
        return;
      case 'partOfDay':
        this.#takePart(term.partOfDay);
        return;
      case 'except':
        this.#since = this.#since.filter(({ kind }) => kind !== 'and');
        set(phrase, 'exceptWeekdays', []);
        return;
      case 'weekdays':
      case 'dayOfMonth':
      case 'time':
      case 'hours':
        this.#takeItem(term);
        this.#last = term;
        this.#since = [];
    }
  }

  #takePart(part: PartOfDay): void {
    const clause = this.#clause;
    if (this.#phrase.exceptWeekdays && hasTimes(clause)) throw new Error(AFTER_EXCEPT);
    if (hasTimes(clause) && this.#has('and', 'comma') && (this.#has('and') || this.#isItemAhead())) {
      if (this.#comingPart) throw new Error(TWO_TIMES);
      this.#comingPart = part;
    } else set(clause, 'partOfDay', part);
  }

  #takeItem(item: Item): void {
    const { exceptWeekdays } = this.#phrase;
    if (this.#has('dash') && this.#last && listOf(this.#last) === listOf(item))
      throw new Error(
        `"${this.#last.words} - ${item.words}" looks like a range. Name each, with "and" between them, or write a cron expression.`,
      );
    if (exceptWeekdays && listOf(item) === 'days') {
      const isInList = this.#has('except') || this.#last?.kind === 'weekdays';
      if (item.kind !== 'weekdays' || item.weeks || !isInList) throw new Error(AFTER_EXCEPT);
      exceptWeekdays.push(...item.weekdays);
      return;
    }
    // A time after "except sunday" could be that of the Sunday, unless the phrase has no other.
    const isLate = this.#last?.kind !== 'time' || this.#has('except');
    if (exceptWeekdays && isLate && (item.kind === 'hours' || hasTimes(this.#clause) || exceptWeekdays.length === 0))
      throw new Error(AFTER_EXCEPT);

    const clause = this.#clauseFor(item);
    if (item.kind === 'weekdays') clause.days.push(...this.#daysOf(item));
    else if (item.kind === 'dayOfMonth') clause.days.push(this.#dayOfMonth(item));
    else if (item.kind === 'hours') set(clause, 'hours', item.hours);
    else this.#takeTime(item);
  }

  #clauseFor(item: Item): Clause {
    const list = listOf(item);
    const clause = this.#clause;
    const goesOn = this.#last !== undefined && listOf(this.#last) === list;
    const hasOtherPart = this.#comingPart && clause.partOfDay && clause.partOfDay !== this.#comingPart;
    // The "every" in "Friday 5pm and every morning at 8" ends the clause of the Friday.
    const isEnded = list === 'times' && isWhole(clause) && this.#since.some(saysRepeat);
    if (hasOtherPart || isEnded || (isWhole(clause) && list === this.#opening)) {
      this.#clause = { days: [], times: [] };
      this.#phrase.clauses.push(this.#clause);
      this.#opening = undefined;
    } else if (this.#has('and') && !goesOn && item.kind !== 'hours') throw new Error(WHICH_TIMES);
    this.#opening ??= list;
    if (this.#comingPart) set(this.#clause, 'partOfDay', this.#comingPart);
    this.#comingPart = undefined;
    return this.#clause;
  }

  /** In "the first Monday and Friday", the place is that of both. */
  #daysOf(item: TermOf<'weekdays'>): Day[] {
    const last = this.#last;
    const isOneList = last?.kind === 'weekdays' && !this.#since.some(saysRepeat) && last.repeats === item.repeats;
    if (isOneList) item.weeks ??= last.weeks;
    const weeks = item.weeks ?? [undefined];
    return item.weekdays.flatMap((weekday) => weeks.map((week) => ({ weekday, week })));
  }

  #dayOfMonth(item: TermOf<'dayOfMonth'>): Day {
    if (this.#last?.kind === 'dayOfMonth' && item.day.startsWith('L') && this.#since.length === 0)
      throw new Error('A schedule can\'t count back from the end of a month. Write "last day of the month 9am".');
    return { ofMonth: item.day };
  }

  #takeTime({ time, zone }: TermOf<'time'>): void {
    const last = this.#last;
    const earlier = last?.kind === 'time' ? this.#clause.times.at(-1) : undefined;
    if (earlier && !this.#areApart(earlier, time))
      throw new Error(
        `"${earlier.text}" and "${time.text}" could be two times, or parts of one. Write one as "7:15am", or two as "7am and 3pm".`,
      );
    const isAfterAt = this.#since.some(({ words }) => words === 'at' || words === '@');
    if (last?.kind === 'dayOfMonth' && isBareNumber(time) && !isAfterAt && !this.#since.some(saysRepeat))
      throw notClearlyTime(time);
    this.#clause.times.push(time);
    if (zone) set(this.#phrase, 'zone', zone);
  }

  /** "9am 5pm" are two times even with no "and", but "6 15", "18,15" and "9am 2030" need not be. */
  #areApart(earlier: SaidTime, time: SaidTime): boolean {
    const areBare = isBareNumber(earlier) && isBareNumber(time);
    if (this.#has('and')) return true;
    if (this.#has('comma')) return !(areBare && time.text.length === 2 && Number(time.text) < Number(earlier.text));
    return !areBare && shapeOf(earlier) === shapeOf(time);
  }

  #has(...kinds: Array<Term['kind']>): boolean {
    return this.#since.some(({ kind }) => kinds.includes(kind));
  }

  #isItemAhead(): boolean {
    const ahead = this.terms.slice(this.terms.indexOf(this.#last as Term) + 1);
    return ahead.some(({ kind }) => kind === 'time');
  }

  #outOfPlace({ words }: Term): Error {
    return new Error(`"${words}" leads to no day and no time. Expected ${this.expected}.`);
  }
}

function saysRepeat(term: Term): boolean {
  if ('repeats' in term) return term.repeats;
  if (term.kind === 'count') return / (?:a|per)$/.test(term.words);
  return term.kind === 'every' || term.kind === 'period' || term.kind === 'interval';
}

/** How a time is written: `8`, `0830`, `8h30`, `8.30`, or in a way that nothing else is, such as `8:30` or `8am`. */
function shapeOf({ text, partOfDay }: SaidTime): 'number' | 'digits' | 'length' | 'dotted' | 'clock' {
  if (partOfDay || /[:apn]/.test(text)) return 'clock';
  if (text.includes('h')) return 'length';
  return text.includes('.') ? 'dotted' : text.length > 2 ? 'digits' : 'number';
}

/** The number in "in 2h", "every 15", "on the 15" or "in 2030" is no time of day, though it looks like one. */
function assertIsTime({ words }: Term, time: SaidTime): void {
  if (words !== 'at' && words !== '@' && shapeOf(time) !== 'clock' && !/^0\d\d\d$|\./.test(time.text))
    throw notClearlyTime(time);
}

function notClearlyTime({ text }: SaidTime): Error {
  return new Error(
    `"${text}" could be a time of day, a day or a length. Write it as "at 15:00", "on the 15th" or "every 15m".`,
  );
}

/**
 * "Hourly on weekdays and daily on weekends" gives each list of days a pace of its own. "Daily on Monday and Friday,
 * hourly" does not, since its two words stand on either side of one list.
 */
function assertOnePace(terms: Term[]): void {
  const letters = terms.map((term) => {
    if (term.kind === 'period') return term.period === 'day' || term.period === 'week' ? 'p' : '';
    return term.kind === 'interval' ? 'i' : term.kind === 'weekdays' ? 'd' : '';
  });
  if (/^(?:id+pd+|pd+id+|d+id+p|d+pd+i)$/.test(letters.join('')))
    throw new Error('That holds two schedules. Make a job for each.');
}

/** In "Monday evening at 7 and Friday at 9:30", the evening may or may not be that of the Friday too. */
function assertPartsReach(clauses: Clause[]): void {
  if (clauses.every(({ partOfDay }) => (partOfDay ?? 'morning') === 'morning')) return;
  const times = clauses.flatMap(({ times, partOfDay }) => (partOfDay ? [] : times));
  const { text } = times.find((time) => lacksHalf(time) && !time.partOfDay) ?? {};
  if (text) throw new Error(`"${text}" could be in the morning or the evening. Write "${text}am" or "${text}pm".`);
}

const TWO_TIMES = 'That holds two different times. Give one, or a list as in "daily 8am and 6pm".';

/** A second value would silently replace the first, as in "tomorrow and today". */
function set<Holder, Key extends keyof Holder>(holder: Holder, key: Key, value: Holder[Key]): void {
  if (holder[key] !== undefined && holder[key] !== value) throw new Error(TWO_TIMES);
  holder[key] = value;
}
