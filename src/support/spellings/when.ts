import { Cron } from 'croner';
import { isoTime, zoneName } from '../local-time.js';
import { DAY } from './calendar.js';
import { cronIn } from './cron.js';
import { isWait, readWait } from './duration.js';
import { hasTimes, type Phrase, readPhrase } from './phrase.js';
import { cronsOf } from './repeats.js';
import { tidy } from './tidy.js';
import { instantOf, readTime, waitIn } from './time.js';

/** When a job runs. `cron` may hold several expressions with `;` between them, as for "9:00 and 17:30". */
export type Schedule =
  { kind: 'cron'; cron: string } | { kind: 'every'; interval: number } | { kind: 'once'; at: number };

const MINUTE = 60_000;
const A_SCHEDULE = '"daily 08:00", "every 15m", "friday 5pm", a cron expression, or a time such as "2030-05-01 09:00"';

/** Reads a job file's `when`. It throws with the cause, and a form that works. */
export function readWhen(text: string, timeZone: string | null): Schedule {
  const schedule = readSchedule(tidy(text), timeZone);
  if (schedule) return schedule;
  throw new Error('That time depends on when it is read. Give the date with its year, as in "2030-05-01 09:00".');
}

/**
 * Reads what `readWhen` does, and also a time that counts from `now`, such as "in 20m" or "tomorrow 9am".
 * `when` is the text for the job's file, where such a time becomes one date and time.
 */
export function readWhenFrom(now: number, text: string, timeZone: string | null): { when: string; schedule: Schedule } {
  const schedule = readSchedule(tidy(text), timeZone);
  if (schedule) return { when: text.trim().replace(/\s+/g, ' '), schedule };

  const at = Math.ceil(readTime(text, now, timeZone) / 1000) * 1000;
  if (!(at < Date.UTC(9999, 0))) throw new Error('That is too far away.');
  const exact = isoTime(at, timeZone);
  const short = exact.slice(0, 19).replace('T', ' ').replace(/:00$/, '');
  // The offset keeps the end of a wait in its place if the zone is changed. In the hour that repeats when summer time
  // ends, it also tells the two times apart.
  const needsOffset = waitIn(tidy(text)) !== undefined || readTime(short, now, timeZone) !== at;
  return { when: needsOffset ? `${short}${exact.slice(19)}` : short, schedule: { kind: 'once', at } };
}

/** The first time of a schedule after `after`, or `Infinity` if it has none. */
export function nextTime(schedule: Schedule, after: number, timeZone: string | null): number {
  if (schedule.kind === 'every') return after + schedule.interval;
  if (schedule.kind === 'once') return schedule.at > after ? schedule.at : Infinity;
  if (!Number.isFinite(after)) return Infinity;
  return Math.min(...schedule.cron.split(';').map((cron) => nextOfCron(parsed(cron, timeZone), after)));
}

export function nextMidnight(after: number, timeZone: string | null): number {
  return nextTime({ kind: 'cron', cron: '0 0 * * *' }, after, timeZone);
}

/** The next `count` times of a schedule, or as many as it has. */
export function nextTimes(schedule: Schedule, after: number, timeZone: string | null, count: number): number[] {
  const times: number[] = [];
  while (times.length < count) {
    const time = nextTime(schedule, times.at(-1) ?? after, timeZone);
    if (!Number.isFinite(time)) break;
    times.push(time);
  }
  return times;
}

/** The least time between two runs, on a clock with no summer time. `Infinity` for a schedule that runs once. */
export function shortestGap(schedule: Schedule, after: number): number {
  if (schedule.kind === 'every') return schedule.interval;
  // Cron repeats its times each day, so these reach past a midnight unless they are under 5 minutes apart.
  const times = nextTimes(schedule, after, 'UTC', 300);
  return Math.min(...times.slice(1).map((time, index) => time - (times[index] ?? 0)));
}

/** Gives `undefined` for a time that counts from the present. */
function readSchedule(text: string, timeZone: string | null): Schedule | undefined {
  const cron = cronIn(text);
  if (cron) return { kind: 'cron', cron };

  const length = /^(?:@?every|each) (.+)$/i.exec(text)?.[1];
  if (length && /^(?:[01]?\d|2[0-3]):[0-5]\d$/.test(length))
    throw new Error(
      `"${length}" could be a time of day, hours and minutes, or minutes and seconds. Write "daily ${length}", a day as in "friday ${length}", or a length as in "every 1h30m".`,
    );
  if (length && (isWait(length) || /^[\d:]+$/.test(length))) return every(readWait(length, 'a length such as "15m"'));
  if (isWait(text) && !text.startsWith('+')) {
    readWait(text, A_SCHEDULE);
    throw new Error(`"${text}" could be once or again and again. Write "every ${text}", or for one time "in ${text}".`);
  }
  return waitIn(text) ? undefined : scheduleOf(readPhrase(text, A_SCHEDULE), timeZone);
}

function scheduleOf(phrase: Phrase, timeZone: string | null): Schedule | undefined {
  const { date, interval, repeats, zone, ...rest } = phrase;
  const [clause] = phrase.clauses;
  const { days, times } = clause;
  if (!repeats && date?.year) {
    const search = {
      now: 0,
      timeZone,
      direction: 1,
      takesDay: false,
      expected: 'a time such as "2030-05-01 09:00"',
    } as const;
    return { kind: 'once', at: instantOf(phrase, search) };
  }
  if (!repeats && (date || rest.isOnce || rest.which || rest.daysFromToday !== undefined)) return undefined;
  if (!repeats && days.every(({ ofMonth }) => ofMonth)) {
    const [time] = times;
    if (!time || days.length > 0) throw new Error(`That does not say how often. Expected ${A_SCHEDULE}.`);
    throw new Error(`"${time.text}" could be once or every day. Write "daily ${time.text}", or give the day.`);
  }

  if (zone && !isZoneOf(zone, timeZone))
    throw new Error(
      `A schedule that repeats is in the "timezone" setting. Leave "${zone}" out, and give the time there.`,
    );
  const limits = [date, days.length, hasTimes(clause), clause.partOfDay, rest.exceptWeekdays];
  const isLimited = limits.some(Boolean) || rest.daysFromToday !== undefined || rest.minutePast !== undefined;
  if (interval && !isLimited && !rest.count && (rest.period ?? 'day') === 'day') return every(interval);
  return { kind: 'cron', cron: cronsOf(phrase).join('; ') };
}

function every(interval: number): Schedule {
  if (interval < 1000 || interval > 3660 * DAY)
    throw new Error('An interval is at least a second, and at most ten years.');
  return { kind: 'every', interval };
}

function isZoneOf(zone: string, timeZone: string | null): boolean {
  const own = zoneName(timeZone).toLowerCase();
  return zone === own || (zone === '+00:00' && /^(?:etc\/)?(?:utc|gmt)$/.test(own));
}

const crons = new Map<string, Cron>();

/** Parsing takes longer than finding a time, and the charts ask for the same few schedules again and again. */
function parsed(cron: string, timeZone: string | null): Cron {
  const key = `${timeZone} ${cron}`;
  if (crons.size > 500) crons.clear();
  if (!crons.has(key)) crons.set(key, new Cron(cron.trim(), { timezone: timeZone ?? undefined }));
  return crons.get(key) as Cron;
}

function nextOfCron(cron: Cron, after: number): number {
  // In the hour that repeats when summer time ends, the library can answer with a time that has passed.
  for (let probe = after; probe < after + 180 * MINUTE; probe += MINUTE) {
    const next = cron.nextRun(new Date(probe))?.getTime() ?? Infinity;
    if (next > after) return next;
  }
  return Infinity;
}
