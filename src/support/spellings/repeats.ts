import { DAY } from './calendar.js';
import { type Clause, type Phrase, secondsOf } from './phrase.js';

const MINUTE = 60_000;
const MINUTES_A_DAY = DAY / MINUTE;
const WEEK = [0, 1, 2, 3, 4, 5, 6];

/** The cron expressions that together give the times of a phrase such as "weekdays 9:00 and 17:30". */
export function cronsOf(phrase: Phrase): string[] {
  if (phrase.daysFromToday !== undefined || phrase.which || phrase.date?.year)
    throw new Error(
      'That names one day, and also repeats. A schedule has no first or last day: give one or the other.',
    );
  if (phrase.clauses.length > 1 && phrase.clauses.some(({ weekdays }) => weekdays.length === 0))
    throw new Error('It is not clear which times go with which days. Write it as "mon 9am and fri 5pm".');
  return phrase.clauses.flatMap((clause) => {
    const days = dayFields(phrase, clause);
    const times = phrase.interval ? steppedFields(phrase, phrase.interval, days) : timeFields(phrase, clause, days);
    return times.map((time) => `${time} ${days}`);
  });
}

/** Cron's fields for the day of the month, the month and the weekday. */
function dayFields({ period, date, daysOfMonth, weeksOfMonth, exceptWeekdays }: Phrase, { weekdays }: Clause): string {
  const kinds = [date, daysOfMonth.length, weekdays.length || exceptWeekdays].filter(Boolean);
  if (kinds.length > 1) throw new Error('That mixes weekdays and dates. Give one kind, or a cron expression.');
  if (exceptWeekdays?.length === 0)
    throw new Error('Only weekdays can follow "except", as in "daily 8am except sunday".');

  const meant = date
    ? 'year'
    : daysOfMonth.length + weeksOfMonth.length > 0
      ? 'month'
      : weekdays.length > 0
        ? 'week'
        : 'day';
  if (period && period !== meant && !(period === 'day' && meant === 'week'))
    throw new Error(`Say which day, as in "${EXAMPLES[period]}".`);
  if (date) return `${date.day} ${date.month} *`;
  if (daysOfMonth.some((day) => Number(day) > 28 || day === '0'))
    throw new Error(
      'Not every month has that day. Write "last day of the month 9am", or a cron expression to skip those months.',
    );
  if (daysOfMonth.length > 0) return `${daysOfMonth.join(',')} * *`;

  const days = WEEK.filter(
    (day) => (weekdays.length === 0 || weekdays.includes(day)) && !exceptWeekdays?.includes(day),
  );
  if (days.length === 0) throw new Error('That leaves no day.');
  if (weeksOfMonth.length > 0) return `* * ${days.flatMap((day) => weeksOfMonth.map((week) => `${day}#${week}`))}`;
  return `* * ${days.length === WEEK.length ? '*' : days}`;
}

const EXAMPLES = {
  day: 'daily 08:00',
  week: 'friday 17:00',
  month: 'monthly on the 1st at 9am',
  year: 'yearly on May 1 at 9am',
};

/** Each time of day gets its own expression, since cron runs a single time exactly once when the clocks change. */
function timeFields(phrase: Phrase, clause: Clause, days: string): string[] {
  if (phrase.hours || phrase.minutePast !== undefined)
    throw new Error('Say how often, as in "every 30m 9am-5pm" or "hourly at :15".');
  const times = [...new Set(secondsOf(clause, phrase, days !== '* * *'))];
  if (times.length === 0) throw new Error('That has no time of day. Add one, as in "daily 08:00" or "friday 5pm".');
  return times.map((time) => `${time % 60 || ''} ${Math.floor(time / 60) % 60} ${Math.floor(time / 3600)}`.trim());
}

/** The minute and hour fields of "every 15m from 9am to 5pm", with both ends included. */
function steppedFields({ hours, minutePast, partOfDay, clauses }: Phrase, interval: number, days: string): string[] {
  if (partOfDay || clauses.some(({ times }) => times.length > 0) || interval >= DAY)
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
