import { expect, test } from 'vitest';
import { EMPTY_LEDGER } from '../../../src/machines/heartbeat/ledger.js';
import { grantedWake, leastGap, nextDue } from '../../../src/machines/heartbeat/pace.js';

const HOUR = 3_600_000;
const START = Date.parse('2026-01-05T00:00:00Z');
const at = (hours) => START + hours * HOUR;
const timing = (plan, steering = {}, ledger = {}) => ({
  plan: { on: true, interval: HOUR, cron: null, timezone: 'UTC', ...plan },
  steering,
  ledger: { ...EMPTY_LEDGER, lastBeat: START, waitFrom: START, ...ledger },
  since: 0,
});

test.each([
  [{}, 1],
  [{ minGap: HOUR / 4 }, 0.25],
  [{ cron: '0 9 * * *' }, 24],
  [{ cron: '0 9-17 * * 1-5' }, 1],
])('the least gap under %j is %d hours', (plan, hours) =>
  expect(leastGap(timing(plan).plan, START)).toBe(hours * HOUR),
);

test.each([
  ['no faster than the interval, by default', {}, { every: 1000 }, 1],
  ['as fast as heartbeat_min_ms', { minGap: HOUR / 4 }, { every: 1000 }, 0.25],
  ['as slow as it likes', {}, { every: 5 * HOUR }, 5],
  ['no faster than a cron', { cron: '0 9 * * *' }, { every: HOUR }, 24],
  ['off', {}, { off: true }, Infinity],
])("the agent's pace is %s", (_, plan, steering, hours) => expect(nextDue(timing(plan, steering))).toBe(at(hours)));

test.each([
  ['on time', { minGap: HOUR / 4 }, {}, 0.5, 0.5],
  ['not too soon after the last beat', { minGap: HOUR / 4 }, {}, 0.1, 0.25],
  ['not too soon after a beat that is yet to come', { minGap: HOUR / 4 }, {}, 2.1, 2.25],
  ['not too soon after another wake', { minGap: HOUR / 4 }, { wakes: [{ at: at(0.5) }] }, 0.6, 0.75],
  ['with the next regular beat, by default', {}, {}, 0.5, 1],
  ["with a cron's beat that is near", { cron: '0 9 * * *', minGap: HOUR }, {}, 8.5, 9],
  ["between a cron's beats", { cron: '0 9 * * *', minGap: HOUR }, {}, 15, 15],
  ['while the regular beats are off', {}, { off: true }, 30, 30],
])('a wake comes %s', (_, plan, steering, asked, granted) =>
  expect(grantedWake(timing(plan, steering), at(asked))).toBe(at(granted)),
);

test('a wake waits for the back-off, and the very first need not wait at all', () => {
  expect(grantedWake(timing({ minGap: HOUR / 4 }, {}, { failures: 2 }), at(0.1))).toBe(at(1));
  expect(grantedWake(timing({}, {}, { lastBeat: null }), at(0.1))).toBe(at(0.1));
});
