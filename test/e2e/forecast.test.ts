import { expect, test } from 'vitest';
import { billPerByte, cacheOfLast, expiringCache } from '../support/billing.js';
import { cli } from '../support/cli.js';
import { MAJORS } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { readJson, shellHook, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

const EVERY_CASE = Boolean(process.env.EVOLVE_TEST_FORECASTS);
const PRICE = { input: 3, output: 15, cache_read: 0.3, cache_write: 3 };

/** Sizes are in bytes. `calls` is given the beat's number, and `first` is the policy of the first 8 beats. */
const BEATS = {
  plain: { answer: 1600 },
  'with tools': { answer: 400, result: 1200, calls: () => 2, window: 128_000 },
  uneven: { answer: 200, result: 6000, calls: (beat) => beat % 2, window: 128_000 },
  cached: { answer: 800, result: 1200, calls: () => 1, window: 128_000, caches: true },
  'in a small window': { answer: 4000, window: 24_000 },
  'in a window that fills': { answer: 8000, window: 64_000, output: 16_000 },
  'with no cleanup so far': { answer: 1000, result: 600, calls: () => 1, first: 'none' },
};

const ALL = MAJORS.flatMap((major) => [
  ...Object.keys(BEATS).flatMap((kind) => ['none', 'new', 'compact'].map((policy) => [major, kind, policy])),
  [major, 'plain', 'archive'],
]);
const SOME = RUNS_ALL
  ? [
      [2, 'cached', 'new'],
      [1, 'with tools', 'compact'],
      [1, 'plain', 'archive'],
      [2, 'with tools', 'none'],
      [2, 'in a small window', 'none'],
    ]
  : [];

/** It lets through as many beats as the file `allowed` says, and skips the others. */
const hookOf = ({ result = 1 }) =>
  shellHook({
    discover: { name: 'it', tools: [{ name: 'look' }] },
    execute_tool: { result: 'r'.repeat(result) },
    heartbeat: `n=$(cat sent); [ "$n" -lt "$(cat allowed)" ] || exit 0; echo $((n + 1)) > sent
      echo '{"system": "You keep watch.", "user": "Look around, round '$n'."}'`,
  });

const settingsOf = (policy) => ({
  heartbeat_ms: 30,
  heartbeat_cleanup: policy,
  heartbeat_cleanup_count: 6,
  git_commit: false,
});

async function startBeating(major, beats, policy, cache) {
  const { answer, calls = () => 0, window, output = 4000, price = { cost: PRICE }, first = policy } = beats;
  const world = await startWorld(major, {
    serving: false,
    files: { 'hooks/it': hookOf(beats), sent: '0', allowed: '8' },
    settings: settingsOf(first),
  });
  const reply = ({ kind, step, user }) => {
    if (kind !== 'chat') return { text: '## Objective\n- Keep watch.' };
    const round = /round (\d+)\.$/.exec(user)?.[1];
    return round && step < calls(Number(round)) ? { call: ['it_look'] } : { text: 'a'.repeat(answer) };
  };
  const bill = billPerByte(world.model, reply, cache);
  const { provider } = JSON.parse(world.env().OPENCODE_CONFIG_CONTENT);
  provider.mock.models.one = { ...price, limit: window && { context: window, output } };
  world.opencode = await world.serve({ config: { provider } });
  await world.opencode.load();
  return { world, bill };
}

const rested = (world, count) =>
  until(() => {
    const { beats, recent } = readJson(world.root, 'state/evolve.json').evolve;
    return beats === count && recent.at(-1).outcome === 'skipped';
  }, 200_000);

const simulate = async (world, ...args) =>
  JSON.parse((await cli(world.root, ['simulate', '--json', '--days', '1', ...args])).stdout);

const total = (items, value) => items.reduce((sum, item) => sum + value(item), 0);

const sent = (beats) => beats.filter(({ outcome }) => outcome !== 'skipped');

function expectWithinATenth(name, all, billed) {
  const beats = all.slice(0, all.indexOf(sent(all)[29]) + 1);
  const costOf = ({ tokens, output, cached }) =>
    ((tokens - output) * PRICE.input + output * PRICE.output + cached * PRICE.cache_read) / 1e6;
  const tokens = total(beats, ({ tokens = 0 }) => tokens) / total(billed, (line) => line.tokens);
  const cost = total(beats, ({ cost = 0 }) => cost) / total(billed, costOf);
  if (EVERY_CASE) console.log(`${name}: forecast / bill = ${tokens.toFixed(3)}, in cost ${cost.toFixed(3)}`);
  expect(Math.abs(tokens - 1)).toBeLessThan(0.1);
  expect(Math.abs(cost - 1)).toBeLessThan(0.1);
}

test.each(EVERY_CASE ? ALL : SOME)(
  'on opencode %i, after 8 beats %s under %s, the next 30 are forecast within 10%',
  async (major, kind, policy) => {
    const { world, bill } = await startBeating(major, BEATS[kind], policy, BEATS[kind].caches && cacheOfLast());
    try {
      await rested(world, 8);
      const { basis, beats } = await simulate(world, '--set', 'heartbeat_ms=30m', `heartbeat_cleanup=${policy}`);
      const before = bill.length;
      writeFiles(world.root, { 'config/evolve.jsonc': settingsOf(policy), allowed: '38' });
      await rested(world, 38);
      expect(basis).toBe('fitted');
      expectWithinATenth(`opencode ${major}, ${kind}, ${policy}`, beats, bill.slice(before));
    } finally {
      await world.stop();
    }
  },
  420_000,
);

/** The cache lasts 25 minutes. In the last pace it outlasts two waits of three. */
const PACES = { warm: 'heartbeat_ms=10m', cold: 'heartbeat_ms=30m', 'warm at times': 'heartbeat_cron=0,10,20 * * * *' };
const GIVEN = MAJORS.flatMap((major) => [
  ...['none', 'new', 'compact'].map((policy) => [major, 'warm', policy]),
  [major, 'cold', 'compact'],
  [major, 'warm at times', 'new'],
]);

test.each(EVERY_CASE ? GIVEN : [[2, 'warm at times', 'new']])(
  'on opencode %i, --price and --cache forecast a cache that is %s under %s within 10%',
  async (major, pace, policy) => {
    // The beats on record have no price and read no cache. The later ones reach the cache at the times of the schedule.
    let coming = [];
    const answered = () => bill.filter(({ request }) => request.kind === 'chat' && request.step === 1).length;
    const expiring = expiringCache(25 * 60_000, ({ kind }) => {
      const done = answered() - 8;
      // A cleanup comes at the next time that is due, even if that beat is then skipped.
      const beat = kind === 'chat' ? sent(coming)[done] : coming[coming.indexOf(sent(coming)[done - 1]) + 1];
      return beat ? Date.parse(beat.time) : Date.now();
    });
    const cache = (text, request) => expiring(text, request) * Math.sign(coming.length);
    const { world, bill } = await startBeating(major, { ...BEATS.cached, price: {} }, policy, cache);
    try {
      await rested(world, 8);
      const given = ['--price', '3,15,0.30', '--cache', '25m', '--set', PACES[pace]];
      coming = (await simulate(world, ...given)).beats;
      const before = bill.length;
      writeFiles(world.root, { allowed: '38' });
      await rested(world, 38);
      expectWithinATenth(`opencode ${major}, ${pace}, ${policy}`, coming, bill.slice(before));
    } finally {
      await world.stop();
    }
  },
  420_000,
);
