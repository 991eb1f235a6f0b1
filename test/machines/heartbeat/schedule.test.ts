import { describe, expect, test } from 'vitest';
import { EMPTY_LEDGER } from '../../../src/machines/heartbeat/ledger.js';
import { simulate } from '../../../src/simulation/simulate.js';
import { isoTime } from '../../../src/support/local-time.js';
import { toPlan } from '../../../src/workspace/settings/plan.js';
import { settingsSchema } from '../../../src/workspace/settings/settings-schema.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const START = Date.parse('2026-01-05T00:00:00Z');

function run(settings, duration, { start = START, ...scenario } = {}) {
  const plan = toPlan({
    settings: settingsSchema.parse({ timezone: 'UTC', heartbeat_ms: HOUR, ...settings }),
    heartbeatSafe: true,
  });
  return simulate({
    plan,
    start,
    duration,
    beat: () => ({ tokens: 100, duration: 0 }),
    summaryTokens: 50,
    ...scenario,
  });
}
const hours = (attempts) => attempts.map(({ time }) => (time - START) / HOUR);

test.each([
  ['none', 0, 1],
  ['new', 16, 17],
  ['archive', 16, 17],
  ['compact', 16, 1],
])('a week of hourly beats under %s', async (policy, cleanups, sessions) => {
  const attempts = await run({ heartbeat_cleanup: policy, heartbeat_cleanup_count: 10 }, 7 * DAY);
  expect(hours(attempts)).toEqual(Array.from({ length: 168 }, (_, index) => index + 1));
  expect(attempts.filter(({ cleanup }) => cleanup === policy)).toHaveLength(cleanups);
  expect(new Set(attempts.map(({ session }) => session)).size).toBe(sessions);
});

test.each([
  [{ heartbeat_cleanup_count: 2, heartbeat_cleanup_tokens: 999 }, [3, 5]],
  [{ heartbeat_cleanup_count: 99, heartbeat_cleanup_tokens: 300 }, [4]],
])('the first threshold reached acts: %j', async (thresholds, expected) => {
  const attempts = await run({ heartbeat_cleanup: 'new', ...thresholds }, 6 * HOUR);
  expect(hours(attempts.filter(({ cleanup }) => cleanup))).toEqual(expected);
});

describe('daylight saving in Paris', () => {
  const local = async (settings, day, duration = 3 * DAY) =>
    (await run({ timezone: 'Europe/Paris', ...settings }, duration, { start: Date.parse(`${day}T00:00:00Z`) })).map(
      ({ time }) => isoTime(time, 'Europe/Paris').slice(8),
    );

  test('a daily cron keeps its local time', async () => {
    expect(await local({ heartbeat_cron: '0 9 * * *' }, '2026-03-28', 2 * DAY)).toEqual([
      '28T09:00:00+01:00',
      '29T09:00:00+02:00',
    ]);
    expect(await local({ heartbeat_cron: '0 9 * * *' }, '2026-10-24', 2 * DAY)).toEqual([
      '24T09:00:00+02:00',
      '25T09:00:00+01:00',
    ]);
  });

  test.each(['2026-03-28', '2026-10-24'])(
    'a time that is missing or repeated after %s beats once a day',
    async (day) => {
      const days = (await local({ heartbeat_cron: '30 2 * * *' }, day)).map((time) => Number(time.slice(0, 2)));
      const first = Number(day.slice(8));
      expect(days).toEqual([first, first + 1, first + 2]);
    },
  );

  test('a frequent cron does not race in the repeated hour', async () => {
    const times = await local({ heartbeat_cron: '*/15 * * * *' }, '2026-10-25', 4 * HOUR);
    expect(new Set(times).size).toBe(times.length);
    expect(times.length).toBeGreaterThanOrEqual(12);
    expect(times.length).toBeLessThanOrEqual(16);
  });

  test('the hours follow the local clock', async () => {
    expect(await local({ heartbeat_hours: '08:00-09:00' }, '2026-03-28', 2 * DAY)).toEqual([
      '28T08:00:00+01:00',
      '29T08:00:00+02:00',
    ]);
  });
});

test('the hours may cross midnight', async () => {
  expect(hours(await run({ heartbeat_hours: '22:30-02:00' }, DAY))).toEqual([1, 22.5, 23.5]);
});

test("the budget, which a summary spends too, stops the beats until the zone's midnight", async () => {
  expect(hours(await run({ heartbeat_daily_tokens: 200, timezone: 'Asia/Tokyo' }, DAY))).toEqual([1, 2, 15, 16]);
  const compacting = { heartbeat_daily_tokens: 150, heartbeat_cleanup: 'compact', heartbeat_cleanup_count: 1 };
  expect(hours(await run(compacting, DAY))).toEqual([1, 24]);
});

test('a laptop that sleeps for a day makes up one beat', async () => {
  const attempts = await run({}, 3 * HOUR, { jumps: [{ at: 1.5 * HOUR - 1, by: DAY }] });
  expect(hours(attempts)).toEqual([1, 25.5, 26.5]);
});

test('a clock set back a week delays the next beat by one interval at most', async () => {
  const attempts = await run({}, 3 * HOUR, { jumps: [{ at: 1.5 * HOUR - 1, by: -7 * DAY }] });
  expect(hours(attempts)).toEqual([1, 2.5 - 168]);
});

test.each([
  ['0 1 * * *', [1]],
  ['0 * * * *', [1, -3, -2]],
])('a clock set back five hours neither repeats nor stalls the cron %s', async (heartbeat_cron, expected) => {
  const jumps = [{ at: 1.5 * HOUR - 1, by: -5 * HOUR }];
  expect(hours(await run({ heartbeat_cron }, (expected.length > 1 ? 3.5 : 7) * HOUR, { jumps }))).toEqual(expected);
});

test("a cron's beat of the day is not made again in a new time zone", async () => {
  const ledger = { ...EMPTY_LEDGER, lastBeat: START, waitFrom: START, zone: 'Asia/Tokyo' };
  expect(hours(await run({ heartbeat_cron: '0 9 * * *' }, 2 * DAY, { ledger }))).toEqual([33]);
});

test('a 30-day interval waits 30 days', async () => {
  const jumps = [{ at: DAY - 1, by: 28 * DAY }];
  expect(hours(await run({ heartbeat_ms: 30 * DAY }, 3 * DAY, { jumps }))).toEqual([720]);
});

test.each([
  ['a recent beat keeps its time', {}, -HOUR / 2, [0.5, 1.5]],
  ['missed beats become one, a minute after start', {}, -9 * DAY, [1 / 60, 61 / 60]],
  ['so do those of a cron', { heartbeat_cron: '0 12 * * *' }, -9 * DAY, [1 / 60]],
])('after a restart, %s', async (_, settings, last, expected) => {
  expect(hours(await run(settings, 2 * HOUR, { ledger: { ...EMPTY_LEDGER, waitFrom: START + last } }))).toEqual(
    expected,
  );
});

test.each([
  [{}, [1, 3, 7, 13, 19, 20]],
  [{ heartbeat_cron: '0 * * * *' }, [1, 3, 7, 13, 19, 20]],
  [{ heartbeat_ms: 8 * HOUR }, [8, 16]],
])(
  'failures double the wait up to six hours or the interval, and a good beat resets it: %j',
  async (settings, expected) => {
    const beat = (now) => ({ tokens: 0, duration: 0, fails: now < START + 19 * HOUR });
    expect(hours(await run(settings, 20 * HOUR, { beat }))).toEqual(expected);
  },
);

test('a beat that outlasts its timeout is given up, and none overlaps it', async () => {
  const attempts = await run({ heartbeat_timeout: 2 * HOUR }, 8 * HOUR, { beat: () => ({ tokens: 0, duration: DAY }) });
  expect(attempts.map(({ outcome }) => outcome)).toEqual(['timeout', 'timeout']);
  expect(hours(attempts)).toEqual([1, 5]);
});

test.each([0, -1])('heartbeat_ms %i turns even a cron off', async (heartbeat_ms) => {
  expect(await run({ heartbeat_ms, heartbeat_cron: '* * * * *' }, HOUR)).toEqual([]);
});
