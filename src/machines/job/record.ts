import type { Schedule } from '../../support/spellings/when.js';
import { nextTime } from '../../support/spellings/when.js';
import { type AttemptRecord, withAttempt } from '../run/attempt.js';
import { isFarAhead, lastRunIn } from '../run/clock-changes.js';
import type { Retry } from '../run/retries.js';
import { backedOff, withinItsWait } from '../run/retries.js';
import type { Job } from './job.js';
import type { WatchRecord } from './watch.js';
import { slowdownOf, watchRecordOf } from './watch.js';

/** One attempt at a job. Its outcomes are those of a beat, where `skipped` means that its watch saw no change. */
export interface JobRun extends AttemptRecord {
  /** The time of the schedule that it was for. A run that the owner asked for in between has none. */
  due?: number;
}

/** What a job keeps across restarts. Times are in milliseconds since 1970. */
export interface JobRecord {
  /** The schedule that `from` belongs to, as `scheduleKey` writes it. */
  schedule: string;
  /** The schedule's times up to this one have been dealt with. For a one-time job, it is null until its time has been dealt with. */
  from: number | null;
  /** The time zone in which the last of the schedule's times was dealt with. */
  zone?: string;
  /** The attempt in progress. One that is found here at a start was cut off. */
  running?: JobRun;
  retry?: Retry;
  /** How many of the schedule's times in a row have been given up. */
  failures: number;
  /** The provider has asked for no request before this time. */
  notBefore?: number;
  /** The last attempts, the oldest first. */
  recent: JobRun[];
  /** What the last run that called the model used. The next is expected to need as much. */
  expected?: { tokens: number; cost: number };
  /** The ids of the job's sessions that are still in opencode's list, the oldest first. */
  sessions: string[];
  answer?: { time: number; text: string };
  watch?: WatchRecord;
}

export interface StoredJob {
  job: Job;
  record?: JobRecord;
}

export const EMPTY_JOB_RECORD: JobRecord = { schedule: '', from: null, failures: 0, recent: [], sessions: [] };

const RECENT_RUNS = 10;
/** A job's file is found within this time of being written. A cron's time in between must not be passed over. */
const PICK_UP = 2000;

/** Gives the record for the job as its file is now. A new schedule, or a job that is turned on again, owes no earlier time. */
export function currentRecord(job: Job, stored: JobRecord | undefined, now: number): JobRecord {
  const record = { ...EMPTY_JOB_RECORD, ...stored, watch: watchRecordOf(job, stored?.watch) };
  const schedule = scheduleKey(job);
  const { kind } = job.schedule;
  if (record.schedule !== schedule) {
    const from = kind === 'once' ? null : now - (kind === 'cron' ? PICK_UP : 0);
    return { ...record, schedule, from, zone: undefined, retry: undefined, failures: 0 };
  }
  return isFarAhead(job.schedule, record.from ?? now, now)
    ? { ...record, from: now, zone: undefined, retry: undefined }
    : { ...record, retry: withinItsWait(record.retry, now) };
}

/** Gives the time of the schedule that the job owes next, which may have passed, or `Infinity` if there is none. */
export function owedTime(job: Job, record: JobRecord, timezone: string | null): number {
  const { schedule, enabled } = job;
  if (!enabled) return Infinity;
  if (schedule.kind === 'once') return record.from === null ? schedule.at : Infinity;
  const from = lastRunIn(timezone, schedule, { time: record.from ?? 0, zone: record.zone });
  const first = nextTime(schedule, from, timezone);
  const doublings = record.failures + slowdownOf(record.watch);
  if (doublings === 0 || !Number.isFinite(first)) return first;
  const period = periodAfter(schedule, first, timezone);
  return nextTime(schedule, from + backedOff(period, doublings) - period, timezone);
}

/** Gives the time of the job's next attempt, whether a retry or a regular one, or `Infinity` if there will be none. */
export function nextAttemptAt(job: Job, record: JobRecord, timezone: string | null): number {
  const owed = owedTime(job, record, timezone);
  return Math.max(owed, record.retry?.at ?? owed, (job.remind ? undefined : record.notBefore) ?? owed);
}

export function periodAfter(schedule: Schedule, time: number, timezone: string | null): number {
  return Math.min(nextTime(schedule, time, timezone) - time, Number.MAX_SAFE_INTEGER);
}

/** Gives the `from` that deals with every time of the schedule up to `now`, so that missed runs become one. An interval keeps its rhythm. */
export function servedUpTo({ schedule }: Job, due: number, now: number): number {
  const end = Math.max(due, now);
  return schedule.kind === 'every' ? end - ((end - due) % schedule.interval) : end;
}

export function withRun(record: JobRecord, run: JobRun): JobRecord {
  return { ...record, recent: withAttempt(record.recent, run, RECENT_RUNS) };
}

function scheduleKey({ schedule, enabled }: Job): string {
  return enabled ? JSON.stringify(schedule) : 'off';
}
