import { expect, test } from 'vitest';
import { readLifetime, readPrice } from '../../src/cli/forecast/provider-options.js';
import { EMPTY_LEDGER } from '../../src/machines/heartbeat/ledger.js';
import { EMPTY_JOB_RECORD } from '../../src/machines/job/record.js';
import { forecast } from '../../src/simulation/forecast.js';
import { NO_HISTORY } from '../../src/simulation/history.js';
import { ASSUMED } from '../../src/simulation/profile.js';
import { withProvider } from '../../src/simulation/provider.js';
import { toPlan } from '../../src/workspace/settings/plan.js';
import { settingsSchema } from '../../src/workspace/settings/settings-schema.js';

const MINUTE = 60_000;
const price = { input: 2, output: 10, cached: 0.5 };

/** Four hours of a beat each half hour. A beat's two requests have 7,100 and 7,500 tokens at first, and 600 more each time. */
const questionWith = (more = {}, settings = {}) => ({
  plan: toPlan({
    settings: settingsSchema.parse({ heartbeat_ms: '30m', timezone: 'UTC', ...settings }),
    heartbeatSafe: true,
  }),
  ledger: EMPTY_LEDGER,
  profile: ASSUMED,
  history: NO_HISTORY,
  start: 0,
  duration: 240 * MINUTE,
  beatDuration: 0,
  ...more,
});
const ahead = (provider, ...rest) => forecast(withProvider(questionWith(...rest), provider));

test.each([
  ['none', 0, 0, [0, 0]],
  ['one that expires within a beat', 1, 4, [0, 0]],
  ['one that expires between beats', 29, 0, [7100, 7700]],
  ['one that lasts', 31, 0, [7100, 7500 + 7700]],
])('the reads of a cache: %s', async (_, lifetime, minutes, reads) => {
  const { attempts } = await ahead({ price, cache: lifetime * MINUTE }, { beatDuration: minutes * MINUTE });
  expect(attempts.slice(0, 2).map(({ usage }) => usage.cacheRead)).toEqual(reads);
  expect(attempts[1].cost * 1e6).toBeCloseTo((7700 + 8100 - reads[1]) * 2 + reads[1] * 0.5 + 150 * 10);
});

test('a cache expires while hooks skip beats', async () => {
  const { attempts } = await ahead({ cache: 45 * MINUTE }, { skippedShare: 0.5 });
  expect(attempts[1].usage.cacheRead).toBe(7700);
});

test('with no price for them, reads cost what other input does', async () => {
  const { input, output } = price;
  const { totals } = await ahead({ price: { input, output }, cache: 60 * MINUTE });
  expect(totals.cost).toBeCloseTo((await ahead({ price })).totals.cost, 9);
});

test('the price sets off the budget, and holds for constants, subagents and jobs too', async () => {
  expect((await ahead({ price }, {}, { heartbeat_daily_cost: 0.05 })).totals.beats).toBe(2);
  expect((await ahead({ price }, { tokens: 1e6 })).attempts[0].cost).toBe(2);
  const spent = { tokens: 1e6, cost: 99 };
  const stored = {
    profile: { ...ASSUMED, other: spent },
    jobs: [{ job: {}, record: { ...EMPTY_JOB_RECORD, expected: spent } }],
  };
  const { profile, jobs } = withProvider(questionWith(stored), { price });
  expect([profile.other.cost, jobs[0].record.expected.cost]).toEqual([2, 2]);
});

test('a summary is paid for, though the beat that it came before is skipped', async () => {
  const settings = { heartbeat_cleanup: 'compact', heartbeat_cleanup_count: 1 };
  const { totals } = await ahead({ price }, { skippedShare: 0.5, tokens: 1, summaryTokens: 1000 }, settings);
  expect(totals).toMatchObject({ beats: 4, cleanups: 3, tokens: 3004 });
  expect(totals.cost).toBeCloseTo(0.006008, 9);
});

test('prices and lifetimes are read as people write them, or refused', () => {
  expect(['0,0', '1.875, 15', '$3,$15,$0.30'].map(readPrice)).toEqual([
    { input: 0, output: 0 },
    { input: 1.875, output: 15 },
    { input: 3, output: 15, cached: 0.3 },
  ]);
  for (const text of ['', '3', '3,', ',5', '3,15,', '-3,15', '3,15,0,3', '€3,€15', '3/15'])
    expect(() => readPrice(text), text).toThrow(/as in 3,15/);
  expect(['5m', '1 hour', 'none', '0'].map(readLifetime)).toEqual([5 * MINUTE, 60 * MINUTE, 0, 0]);
  expect(() => readLifetime('300')).toThrow(/no unit/);
});
