import { expect, test } from 'vitest';
import { billPerByte } from '../support/billing.js';
import { cli } from '../support/cli.js';
import { MAJORS } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { readJson, shellHook, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

const PRICE = { input: 3, output: 15, cache_read: 0.3, cache_write: 3 };

/** Sizes are in bytes. `calls` is given the beat's number, and `first` is the policy of the first 8 beats. */
const BEATS = {
  plain: { answer: 1600 },
  'with tools': { answer: 400, result: 1200, calls: () => 2, window: 128_000 },
  uneven: { answer: 200, result: 6000, calls: (beat) => beat % 2, window: 128_000 },
  cached: { answer: 800, result: 1200, calls: () => 1, window: 128_000, caches: true },
  'in a small window': { answer: 4000, window: 24_000 },
  'with no cleanup so far': { answer: 1000, result: 600, calls: () => 1, first: 'none' },
};

const ALL = MAJORS.flatMap((major) => [
  ...Object.keys(BEATS).flatMap((kind) => ['none', 'new', 'compact'].map((policy) => [major, kind, policy])),
  [major, 'plain', 'archive'],
]);
const SOME = [
  [2, 'cached', 'new'],
  ...(RUNS_ALL
    ? [
        [1, 'with tools', 'compact'],
        [1, 'plain', 'archive'],
        [2, 'with tools', 'none'],
      ]
    : []),
];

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

async function startBeating(major, beats, policy) {
  const { answer, calls = () => 0, window, caches, first = policy } = beats;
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
  const bill = billPerByte(world.model, reply, { caches });
  const { provider } = JSON.parse(world.env().OPENCODE_CONFIG_CONTENT);
  provider.mock.models.one = { cost: PRICE, limit: window && { context: window, output: 4000 } };
  world.opencode = await world.serve({ config: { provider } });
  await world.opencode.load();
  return { world, bill };
}

test.each(process.env.EVOLVE_TEST_FORECASTS ? ALL : SOME)(
  'on opencode %i, after 8 beats %s under %s, the next 30 are forecast within 10%',
  async (major, kind, policy) => {
    const { world, bill } = await startBeating(major, BEATS[kind], policy);
    const rested = (count) =>
      until(() => {
        const { beats, recent } = readJson(world.root, 'state/evolve.json').evolve;
        return beats === count && recent.at(-1).outcome === 'skipped';
      }, 200_000);
    try {
      await rested(8);
      const changes = ['--set', 'heartbeat_ms=30m', `heartbeat_cleanup=${policy}`];
      const { stdout } = await cli(world.root, ['simulate', '--json', '--days', '1', ...changes]);
      const { basis, beats } = JSON.parse(stdout);
      const before = bill.length;
      writeFiles(world.root, { 'config/evolve.jsonc': settingsOf(policy), allowed: '38' });
      await rested(38);

      const total = (items, value) => items.reduce((sum, item) => sum + value(item), 0);
      const billed = bill.slice(before);
      const costOf = ({ tokens, output, cached }) =>
        ((tokens - output) * PRICE.input + output * PRICE.output + cached * PRICE.cache_read) / 1e6;
      const tokens = total(beats.slice(0, 30), (beat) => beat.tokens) / total(billed, (line) => line.tokens);
      const cost = total(beats.slice(0, 30), (beat) => beat.cost) / total(billed, costOf);
      if (process.env.EVOLVE_TEST_FORECASTS)
        console.log(
          `opencode ${major}, ${kind}, ${policy}: forecast / bill = ${tokens.toFixed(3)}, in cost ${cost.toFixed(3)}`,
        );
      expect(basis).toBe('fitted');
      expect(Math.abs(tokens - 1)).toBeLessThan(0.1);
      expect(Math.abs(cost - 1)).toBeLessThan(0.1);
    } finally {
      await world.stop();
    }
  },
  420_000,
);
