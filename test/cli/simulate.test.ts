import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DOMParser } from 'linkedom';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { folderWith, read } from '../support/scratch.js';
import { helloWorkspace } from '../support/world.js';

const root = folderWith({ 'config/evolve.jsonc': { heartbeat_ms: '1h', heartbeat_cleanup_context: '10%' } });
const simulate = (...args) => cli(root, ['simulate', ...args], { cwd: root });
const json = async (...args) => JSON.parse((await simulate('--json', ...args)).stdout);

test.concurrent('with no beat on record the figures are assumed, and --tokens is a constant', async () => {
  const { basis, assumptions, beats } = await json('--days', '0.5');
  expect([basis, assumptions[0]]).toEqual(['assumed', expect.stringMatching(/^Assumed/)]);
  expect(beats[5].tokens).toBeGreaterThan(beats[4].tokens);
  const constant = await json('--days', '0.5', '--tokens', '4k');
  expect([constant.basis, ...new Set(constant.beats.map(({ tokens }) => tokens))]).toEqual(['constant', 4000]);
});

test.concurrent('--compare ranks the policies, and says when a budget would bite', async () => {
  const { policies, totals } = await json('--days', '5', '--compare', '--set', 'heartbeat_daily_tokens=1.5M');
  const [none, fresh, archive, compact] = policies;
  expect(none.tokens).toBeGreaterThan(compact.tokens);
  expect(compact.tokens).toBeGreaterThan(fresh.tokens);
  expect(fresh).toMatchObject({
    policy: 'new',
    tokens: archive.tokens,
    sessionsLeft: fresh.cleanups,
    budgetBites: null,
  });
  expect(archive).toMatchObject({ sessionsLeft: 0, sessionsArchived: fresh.cleanups, cost: null });
  expect(fresh.largestContext).toBeLessThan(21_000);
  expect(none.budgetBites).toMatch(/^\d{4}-/);
  expect(totals.budgetBites).toBe(none.budgetBites);
  expect(totals.beats).toBeLessThan(none.beats);
});

test.concurrent('--plot draws a line for each policy in both panels', async () => {
  const { stdout } = await simulate('--plot', 'a.svg', '--days', '1');
  expect(stdout).toMatch(/none +new +archive +compact.*largest context.*The picture is in a.svg/s);
  const picture = new DOMParser().parseFromString(read(root, 'a.svg'), 'image/svg+xml');
  const lines = [...picture.querySelectorAll('[aria-label="line"] path')].map((path) => path.getAttribute('d'));
  expect(lines).toEqual(Array(8).fill(expect.stringMatching(/^M[\d.,L]{200,}$/)));
});

test.concurrent.each([
  [['--plot', 'b.png'], /ends in .svg/],
  [['--plot', 'b.svg', '--set', 'heartbeat_ms=0'], /nothing to draw: the heartbeat is off/],
  [['--set', 'heartbeat_hours=9-5'], /--set heartbeat_hours is "9-5". That could end/],
  [['--price', '2,5,10'], /order is in,out,cached, and a fraction takes a dot/],
  [['--cache', '5m', '--tokens', '3k'], /cannot be used with/],
  [['--tokens', '3.000'], /dot before three digits/],
])('%j is refused with the cause', async (args, cause) => {
  expect(await simulate(...args)).toMatchObject({ exitCode: 1, stderr: expect.stringMatching(cause) });
  expect(existsSync(join(root, 'b.svg'))).toBe(false);
});

test.concurrent('on the starter, --compare runs until the policies differ, and what is assumed comes first', async () => {
  const { stdout } = await cli(helloWorkspace(), [
    'simulate',
    '--compare',
    '--price',
    '$3, 15,.075',
    '--cache',
    '1 day',
  ]);
  expect(stdout).toMatch(
    /^- Assumed, since no beat is on record: every beat calls the model\. A beat that your hooks skip/,
  );
  expect(stdout).toMatch(/within 1d .*cost \$0\.075\..* 14 days .*\ncleanups +0 +4 +4 +4\n.*\ncost +\$\d/s);
  expect(stdout).toMatch(/Against none, new and archive cost \d+% less, and compact \d+% more/);
});

test.concurrent.each([
  [['--days', '0.1'], /do not differ\. Leave out --days, and the comparison takes 3\./],
  [['--set', 'heartbeat_ms=10d'], /No threshold is reached in the longest forecast/],
  [['--tokens', '1k', '--set', 'heartbeat_ms=6h', 'heartbeat_cleanup_count=2'], /no cleanup saves anything/],
])('--compare %j says why it tells no policies apart', async (args, why) => {
  expect((await simulate('--compare', ...args)).stdout).toMatch(why);
});
