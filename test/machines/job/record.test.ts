import { expect, test } from 'vitest';
import { EMPTY_JOB_RECORD, following, nextAttemptAt, servedUpTo } from '../../../src/machines/job/record.js';
import { reserveFor } from '../../../src/machines/job/reserve.js';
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
const nextOf = (job, record, now) => nextAttemptAt(job, following(job, record, at(now)), ZONE);

test.each([
  ['daily 08:00', '2027-03-26T12:00Z', ['2027-03-27T07:00Z', '2027-03-28T06:00Z', '2027-03-29T06:00Z']],
  ['daily 02:30', '2027-10-30T12:00Z', ['2027-10-31T00:30Z', '2027-11-01T01:30Z']],
  ['every 15m', '2027-01-01T00:00Z', ['2027-01-01T00:15Z', '2027-01-01T00:30Z']],
])('"%s" runs once at each of its times, however long a run takes', (when, start, times) => {
  const job = jobFor(when);
  let record = following(job, undefined, at(start));
  for (const time of times) {
    const due = nextAttemptAt(job, record, ZONE);
    expect(due).toBe(at(time));
    record = { ...record, from: servedUpTo(job, due, due + 200_000) };
  }
});

test('a new schedule, or a job that is turned on again, owes no earlier time; a changed prompt still does', () => {
  const job = jobFor('daily 08:00');
  const record = following(job, undefined, at('2027-01-01T12:00Z'));
  const now = '2027-01-05T12:00Z';
  expect(nextOf({ ...job, prompt: 'other' }, record, now)).toBe(at('2027-01-02T07:00Z'));
  expect(nextOf(jobFor('daily 09:00'), record, now)).toBe(at('2027-01-06T08:00Z'));
  expect(nextOf(job, following({ ...job, enabled: false }, record, at(now)), now)).toBe(at('2027-01-06T07:00Z'));
});

test('a clock that is set back neither repeats a run nor holds the job for a year', () => {
  const job = jobFor('daily 08:00');
  const record = following(job, undefined, at('2028-01-01T07:01Z'));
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
  const reserve = reserveFor([{ job: jobFor(when, more), record }], { now: at('2027-01-01T11:00Z'), timezone: ZONE });
  expect(reserve).toEqual({ tokens: runs * 1000, cost: runs * 2 });
});
