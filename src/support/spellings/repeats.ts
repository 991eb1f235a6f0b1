import { counted } from '../strings.js';
import { DAY } from './calendar.js';
import { type Clause, type Day, hasTimes, type Phrase, WHICH_TIMES } from './phrase.js';
import { secondsOf } from './said-time.js';
import type { Period } from './terms.js';

const MINUTE = 60_000;
const MINUTES_A_DAY = DAY / MINUTE;
const WEEK = [0, 1, 2, 3, 4, 5, 6];

/** The cron expressions that together give the times of a phrase such as "weekdays 9:00 and 17:30". */
export function cronsOf(phrase: Phrase): string[] {
  if (phrase.daysFromToday !== undefined || phrase.which || phrase.date?.year)
    throw new Error(
      'That names one day, and also repeats. A schedule has no first or last day: give one or the other.',
    );
  const { clauses, interval } = phrase;
  const isUneven = (has: (clause: Clause) => unknown): boolean => new Set(clauses.map(has)).size > 1;
  if (isUneven(({ days }) => days.length > 0) || (interval && isUneven(hasTimes))) throw new Error(WHICH_TIMES);
  if (isUneven(({ hours }) => `${hours}`)) throw new Error('An interval has one range of hours. Make a job for each.');
  const period = periodOf(phrase);
  if (phrase.period && phrase.period !== period && !(phrase.period === 'day' && period === 'week'))
    throw new Error(`Say which day, as in "${EXAMPLES[phrase.period]}".`);
  const crons = clauses.flatMap((clause) => {
    const days = dayFields(phrase, clause);
    const times = interval ? steppedFields(phrase, clause, interval, days) : timeFields(phrase, clause, days);
    return times.map((time) => `${time} ${days}`);
  });
  assertCount(phrase, [...new Set(crons)]);
  return [...new Set(crons)];
}

/** How often the days of a phrase come round. It throws unless they are all of one kind. */
function periodOf({ date, exceptWeekdays, clauses }: Phrase): Period {
  const days = clauses.flatMap((clause) => clause.days);
  const kinds = [date, days.some(({ ofMonth }) => ofMonth), exceptWeekdays || days.some(({ ofMonth }) => !ofMonth)];
  if (kinds.filter(Boolean).length > 1)
    throw new Error('That mixes weekdays and dates. Give one kind, or a cron expression.');
  const monthly = days.filter(({ week, ofMonth }) => week ?? ofMonth).length;
  if (monthly > 0 && monthly < days.length)
    throw new Error(
      'Only some of the weekdays have a place in the month. Give each one, as in "first monday and last friday 9am", or make two jobs.',
    );
  return date ? 'year' : monthly > 0 ? 'month' : days.length > 0 ? 'week' : 'day';
}

/** Cron's fields for the day of the month, the month and the weekday. */
function dayFields({ date, exceptWeekdays }: Phrase, { days }: Clause): string {
  if (date) return `${date.day} ${date.month} *`;
  const dates = days.flatMap(({ ofMonth }) => ofMonth ?? []);
  if (dates.some((day) => Number(day) > 28 || Number(day) === 0))
    throw new Error(
      'Not every month has that day. Write "last day of the month 9am", or a cron expression to skip those months.',
    );
  if (dates.length > 0) return `${[...new Set(dates)]} * *`;

  const given: Day[] = days.length > 0 ? days : WEEK.map((weekday) => ({ weekday }));
  const items = WEEK.filter((day) => !exceptWeekdays?.includes(day)).flatMap((day) =>
    given.filter(({ weekday }) => weekday === day).map(({ week }) => (week ? `${day}#${week}` : `${day}`)),
  );
  if (items.length === 0) throw new Error('That leaves no day.');
  const field = [...new Set(items)].join();
  return `* * ${field === WEEK.join() ? '*' : field}`;
}

/** "Twice a day" must come with two times, and "twice a week" with two days or two runs. */
function assertCount({ count, interval }: Phrase, crons: string[]): void {
  if (!count) return;
  const dayOfEachRun = crons.flatMap((cron) => {
    const [dates = '', , weekdays = ''] = cron.split(' ').slice(-3);
    return (dates === '*' ? weekdays : dates).split(',');
  });
  const days = [...new Set(dayOfEachRun)];
  const fits =
    count.per === 'day'
      ? !interval && days.every((day) => dayOfEachRun.filter((each) => each === day).length === count.runs)
      : days.length === count.runs || dayOfEachRun.length === count.runs;
  if (!fits)
    throw new Error(
      `That does not come to ${counted(count.runs, 'run')} a ${count.per}. Give only the days and times, as in "mon,thu 8am and 6pm".`,
    );
}

const EXAMPLES = {
  day: 'daily 08:00',
  week: 'friday 17:00',
  month: 'monthly on the 1st at 9am',
  year: 'yearly on May 1 at 9am',
};

/** Each time of day gets its own expression, since cron runs a single time exactly once when the clocks change. */
function timeFields(phrase: Phrase, clause: Clause, days: string): string[] {
  if (clause.hours || phrase.minutePast !== undefined)
    throw new Error('Say how often, as in "every 30m 9am-5pm" or "hourly at :15".');
  const times = [...new Set(secondsOf(clause.times, clause.partOfDay, days !== '* * *'))];
  if (times.length === 0) throw new Error('That has no time of day. Add one, as in "daily 08:00" or "friday 5pm".');
  return times.map((time) => `${time % 60 || ''} ${Math.floor(time / 60) % 60} ${Math.floor(time / 3600)}`.trim());
}

/** The minute and hour fields of "every 15m from 9am to 5pm", with both ends included. */
function steppedFields(
  { minutePast }: Phrase,
  { hours, partOfDay, times }: Clause,
  interval: number,
  days: string,
): string[] {
  if (partOfDay || times.length > 0 || interval >= DAY)
    throw new Error('An interval has no time of day. Write "every 2d", "mon,thu 8am" or "every 2h 8am-6pm".');
  const step = interval / MINUTE;
  if (!Number.isInteger(step) || (!hours && MINUTES_A_DAY % step !== 0) || (minutePast && step % 60 !== 0))
    throw new Error('With days or hours, the interval must be whole minutes that divide a day, such as "15m" or "2h".');
  const [from, to] = hours ?? [0, MINUTES_A_DAY - 1];
  if (to <= from && days !== '* * *')
    throw new Error('Those hours cross midnight into another day. Write a cron expression.');

  const hoursByMinute = new Map<number, Set<number>>();
  const first = minutePast === undefined ? from : from + ((minutePast - (from % 60) + 60) % 60);
  const last = to > from ? Math.min(to, MINUTES_A_DAY - 1) : to + MINUTES_A_DAY;
  for (let time = first; time <= last; time += step)
    hoursByMinute.set(time % 60, (hoursByMinute.get(time % 60) ?? new Set<number>()).add(Math.floor(time / 60) % 24));
  if (hoursByMinute.size === 0) throw new Error('That leaves no time.');

  const minutesByHours = new Map<string, number[]>();
  for (const [minute, inHours] of hoursByMinute) {
    const field = inHours.size === 24 ? '*' : [...inHours].join(',');
    minutesByHours.set(field, [...(minutesByHours.get(field) ?? []), minute]);
  }
  return [...minutesByHours].map(([field, minutes]) => `${minutes} ${field}`);
}
