import { expect, test } from 'vitest';
import { EMPTY_LEDGER } from '../../../src/machines/heartbeat/ledger.js';
import { currentRecord, EMPTY_JOB_RECORD, nextAttemptAt, servedUpTo } from '../../../src/machines/job/record.js';
import { reserveFor } from '../../../src/machines/job/reserve.js';
import { obstacleTo } from '../../../src/machines/job/waiting.js';
import { readWhen } from '../../../src/support/spellings/when.js';

const ZONE = 'Europe/Berlin';
const at = Date.parse;
const jobFor = (when, more) => ({
  name: 'a',
  when,
  schedule: readWhen(when, ZONE),
  remind: false,
  enabled: true,
  ...more,
});
const budgetAtNoon = (budget, jobs) => ({
  plan: { budget, timezone: ZONE },
  ledger: EMPTY_LEDGER,
  now: at('2027-01-01T11:00Z'),
  jobs: () => jobs,
});
const nextOf = (job, record, now) => nextAttemptAt(job, currentRecord(job, record, at(now)), ZONE);

test.each([
  ['daily 08:00', '2027-03-26T12:00Z', ['2027-03-27T07:00Z', '2027-03-28T06:00Z', '2027-03-29T06:00Z']],
  ['daily 02:30', '2027-10-30T12:00Z', ['2027-10-31T00:30Z', '2027-11-01T01:30Z']],
  ['every 15m', '2027-01-01T00:00Z', ['2027-01-01T00:15Z', '2027-01-01T00:30Z']],
])('"%s" runs once at each of its times, however long a run takes', (when, start, times) => {
  const job = jobFor(when);
  let record = currentRecord(job, undefined, at(start));
  for (const time of times) {
    const due = nextAttemptAt(job, record, ZONE);
    expect(due).toBe(at(time));
    record = { ...record, from: servedUpTo(job, due, due + 200_000) };
  }
});

test('a new schedule, or a job that is turned on again, owes no earlier time; a changed prompt still does', () => {
  const job = jobFor('daily 08:00');
  const record = currentRecord(job, undefined, at('2027-01-01T12:00Z'));
  const now = '2027-01-05T12:00Z';
  expect(nextOf({ ...job, prompt: 'other' }, record, now)).toBe(at('2027-01-02T07:00Z'));
  expect(nextOf(jobFor('daily 09:00'), record, now)).toBe(at('2027-01-06T08:00Z'));
  expect(nextOf(job, currentRecord({ ...job, enabled: false }, record, at(now)), now)).toBe(at('2027-01-06T07:00Z'));
});

test('a clock that is set back neither repeats a run nor holds the job for a year', () => {
  const job = jobFor('daily 08:00');
  const record = currentRecord(job, undefined, at('2028-01-01T07:01Z'));
  expect(nextOf(job, record, '2028-01-01T06:50Z')).toBe(at('2028-01-02T07:00Z'));
  expect(nextOf(job, record, '2027-01-01T06:50Z')).toBe(at('2027-01-01T07:00Z'));
});

test.each([
  ['daily 20:00', {}, 1],
  ['daily 08:00', {}, 0],
  ['daily 20:00', { remind: true }, 0],
  ['daily 20:00', { enabled: false }, 0],
  ['every 10m', {}, 71],
  ['every 10m', { watch: { tool: 'page', args: {} } }, 1],
])('at noon, "%s" %o keeps the tokens of %i runs for itself', (when, more, runs) => {
  const record = { ...EMPTY_JOB_RECORD, expected: { tokens: 1000, cost: 2 } };
  const reserve = reserveFor(budgetAtNoon(1, [{ job: jobFor(when, more), record }]));
  expect(reserve).toEqual({ tokens: runs * 1000, cost: runs * 2 });
});

test.each([
  ['*/5 * * * *', '2027-01-01T07:05Z'],
  ['hourly at :15', '2027-01-01T07:15Z'],
  ['every 30m 7am-5pm', '2027-01-01T07:30Z'],
  ['every 5m', '2027-01-01T07:06Z'],
  ['daily 13:00', '2027-01-02T12:00Z'],
  ['daily 9am and 1pm', '2027-01-02T08:00Z'],
])('after the clock is set back five hours, "%s" runs next at %s', (when, next) => {
  const job = jobFor(when);
  const record = { ...currentRecord(job, undefined, 0), from: at('2027-01-01T12:01Z') };
  expect(nextOf(job, record, '2027-01-01T07:01Z')).toBe(at(next));
});

test('a small step back repeats no run of a frequent cron, and no step makes a retry wait longer', () => {
  const job = jobFor('*/5 * * * *');
  const record = { ...currentRecord(job, undefined, 0), from: at('2027-01-01T12:00:02Z') };
  expect(nextOf(job, record, '2027-01-01T11:59:50Z')).toBe(at('2027-01-01T12:05Z'));

  const late = jobFor('2026-12-01 09:00');
  const retrying = { ...currentRecord(late, undefined, 0), retry: { at: at('2027-01-01T12:02Z'), attempts: 2 } };
  expect(nextOf(late, retrying, '2027-01-01T07:00Z')).toBe(at('2027-01-01T07:02Z'));
});

test.each([
  ['daily 08:00', 'America/New_York', '2027-01-05T13:00Z'],
  ['daily 08:00', 'Asia/Tokyo', '2027-01-04T23:00Z'],
  ['daily 08:00', ZONE, '2027-01-05T07:00Z'],
  ['monday 08:00', 'Pacific/Honolulu', '2027-01-11T18:00Z'],
  ['daily 8am and 5pm', 'America/New_York', '2027-01-04T22:00Z'],
  ['*/5 * * * *', 'America/New_York', '2027-01-04T07:05Z'],
  ['every 2 hours', 'America/New_York', '2027-01-04T09:01Z'],
])('"%s" has run on Monday at 8 in Berlin, and in %s runs next at %s', (when, zone, next) => {
  const job = jobFor(when);
  const record = { ...currentRecord(job, undefined, 0), from: at('2027-01-04T07:01Z'), zone: ZONE };
  expect(nextAttemptAt(job, record, zone)).toBe(at(next));
});

test.each([
  ['every 10m', 'daily 20:00', 1500, 'reserve'],
  ['every 10m', 'daily 20:00', 2500, undefined],
  ['every 10m', 'daily 08:00', 1500, undefined],
  ['hourly at :30', '2027-01-01 23:00', 1500, 'reserve'],
  ['daily 11:00', 'friday 20:00', 1500, 'reserve'],
  ['daily 11:00', 'daily 20:00', 1500, undefined],
  ['daily 11:00', 'every 10m', 1500, undefined],
])('at noon, "%s" beside "%s", with a budget of %i, is held by: %s', (when, other, budget, kind) => {
  const stored = (job, since) => ({
    job,
    record: { ...currentRecord(job, undefined, at(since)), expected: { tokens: 1000, cost: 0 } },
  });
  const jobs = [stored(jobFor(when), '2027-01-01T09:00Z'), stored(jobFor(other), '2027-01-01T11:00Z')];
  expect(obstacleTo(jobs[0].job, jobs[0].record, budgetAtNoon(budget, jobs)).obstacleKind).toBe(kind);
});
