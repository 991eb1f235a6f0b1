import { expect, test } from 'vitest';
import { EMPTY_LEDGER } from '../../src/machines/heartbeat/ledger.js';
import { fitTo } from '../../src/simulation/fit.js';
import { forecast } from '../../src/simulation/forecast.js';
import { toPlan } from '../../src/workspace/settings/plan.js';
import { settingsSchema } from '../../src/workspace/settings/settings-schema.js';

const HOUR = 3_600_000;
const PRICE = { input: 3, output: 15, cacheRead: 0.3, cacheWrite: 3.75 };

/** What each kind of provider reads from its cache, given the request before and whether that was in the same beat. */
const CACHES = {
  nothing: () => 0,
  'all that went before': (before) => before,
  'whole blocks': (before) => before - (before % 128),
  'only within a beat': (before, inBeat) => (inBeat ? before : 0),
  'only the fixed start': (before, inBeat) => (inBeat ? before : 4000),
};

/** The records of beats in one session, billed request by request, apart from the code under test. */
function records(count, { responses = 3, cache = CACHES.nothing, elsewhere = 0 } = {}) {
  let size = 6000;
  let before = 0;
  return Array.from({ length: count }, (_, beat) => {
    const usage = { responses, firstContext: size + 50, output: 0, cacheRead: 0, cacheWrite: 0, cost: 0 };
    size += 50;
    let tokens = elsewhere;
    for (let index = 0; index < responses; index++) {
      const isLast = index === responses - 1;
      const [read, output] = [Math.min(cache(before, index > 0), before), isLast ? 200 : 20];
      usage.lastContext = size;
      usage.output += output;
      usage.cacheRead += read;
      usage.cost += ((size - read) * PRICE.input + output * PRICE.output + read * PRICE.cacheRead) / 1e6;
      tokens += size - read + output;
      before = size;
      size += isLast ? 200 : 700;
    }
    return { time: beat * HOUR, outcome: 'ok', tokens, cost: usage.cost, usage };
  });
}

function ledgerOf(all, more = {}) {
  const context = all.findLast(({ usage }) => usage)?.usage.lastContext;
  return {
    ...EMPTY_LEDGER,
    session: 'a',
    count: all.length,
    beats: all.length,
    recent: all.slice(-20),
    context,
    price: PRICE,
    ...more,
  };
}

async function ahead(ledger, beats, settings = {}) {
  const plan = toPlan({
    settings: settingsSchema.parse({ heartbeat_ms: HOUR, timezone: 'UTC', ...settings }),
    heartbeatSafe: true,
  });
  return forecast({ ...fitTo(ledger), plan, ledger, start: 0, duration: beats * HOUR, beatDuration: 0 });
}

const total = (beats, key) => beats.reduce((sum, beat) => sum + beat[key], 0);

test.each(Object.keys(CACHES).flatMap((name) => [1, 3].map((responses) => [name, responses])))(
  'a provider that caches %s is forecast within 10%, at %i responses a beat',
  async (name, responses) => {
    const all = records(38, { cache: CACHES[name], responses });
    const { totals } = await ahead(ledgerOf(all.slice(0, 8)), 30);
    for (const key of ['tokens', 'cost'])
      expect(Math.abs(totals[key] / total(all.slice(8), key) - 1)).toBeLessThan(0.1);
  },
);

test("what subagents spend is carried forward, and does not count as the session's size", async () => {
  const all = records(20, { elsewhere: 50_000 });
  const { totals } = await ahead(ledgerOf(all.slice(0, 8)), 12);
  expect(totals.tokens).toBe(total(all.slice(8), 'tokens'));
  expect(totals.largestContext).toBe(all.at(-1).usage.lastContext);
});

test("a new session starts small, though the old one's first beat is no longer on record", async () => {
  const all = records(60);
  const { attempts } = await ahead(ledgerOf(all), 1, { heartbeat_cleanup: 'new', heartbeat_cleanup_count: 5 });
  expect(attempts[0].tokens).toBe(all[0].tokens);
});

test('skipped beats, failures and a runaway do not bend the fit', () => {
  const all = records(8);
  const runaway = { outcome: 'timeout', tokens: 9e6, usage: { ...all[7].usage, responses: 200, lastContext: 90_000 } };
  const recent = [
    ...all.slice(0, 4),
    { outcome: 'skipped' },
    { outcome: 'put off' },
    ...all.slice(4),
    { outcome: 'failed' },
    runaway,
  ];
  expect(fitTo(ledgerOf(recent, { beats: 10 })).profile).toEqual(fitTo(ledgerOf(all)).profile);
});

test.each([
  ['no beats', []],
  ['one beat', records(1)],
  ['beats of a release that recorded no sizes', records(5).map(({ usage: _, ...record }) => record)],
  ['beats that shrink', records(5).reverse()],
  [
    'a provider that reports zeros',
    records(3).map((record) => ({ ...record, usage: { ...record.usage, firstContext: 0, lastContext: 0 } })),
  ],
])('%s give a forecast of real numbers under compact', async (_, all) => {
  const { totals } = await ahead(ledgerOf(all), 20, { heartbeat_cleanup: 'compact', heartbeat_cleanup_count: 6 });
  expect(totals.beats).toBe(20);
  for (const key of ['tokens', 'cost']) expect(totals[key]).toBeGreaterThan(0);
});

test.each([1, 2])('opencode %i keeps a session under its window by itself', async (major) => {
  const { attempts, totals } = await ahead(ledgerOf(records(8), { major, window: 64_000 }), 100);
  expect(totals.largestContext).toBeLessThan(64_000);
  expect(attempts.filter(({ usage }) => usage.summary).length).toBeGreaterThan(2);
  expect(totals.cleanups).toBe(0);
});

test.each([
  [24_000, 20_400],
  [32_000, 16_000],
  [64_000, 48_000],
  [100_000, 84_000],
  [200_000, 184_000],
])('in a window of %i tokens, OpenCode 2 asks for a summary with %i at most', async (window, most) => {
  const { attempts } = await ahead(ledgerOf(records(8), { major: 2, window }), 300);
  const asked = attempts.flatMap(({ usage }) => usage.summary?.context ?? []);
  expect(asked.length).toBeGreaterThan(1);
  expect(Math.max(...asked)).toBeLessThanOrEqual(most);
});
