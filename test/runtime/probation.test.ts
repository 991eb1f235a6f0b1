import { rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { alertsOf, shellHook, subjects, until, writeFiles } from '../support/scratch.js';
import { startRig } from './rig.js';

afterEach(() => vi.useRealTimers());

const HOUR = 3_600_000;
const hookWith = (idle, more = {}) =>
  shellHook({ discover: { stages: ['idle'], tools: [{ name: 't' }] }, idle, ...more });
const GOOD = hookWith('true');
const BAD = hookWith('exit 1');

test('an answer that is only an error proves nothing: it is a failure, except from a tool', async () => {
  const rig = await startRig({ 'hooks/h': GOOD });
  await rig.write(hookWith({ error: 'caught' }));
  await rig.run('idle', {}, 3);
  expect([rig.read('hooks/h'), rig.notes]).toEqual([GOOD, [expect.stringMatching(/rolled back.*caught/)]]);

  const tool = hookWith('true', { execute_tool: `grep -q crash && exit 1; echo '{"error": "no such note"}'` });
  await rig.write(tool);
  await rig.run('execute_tool', {}, 4);
  expect(rig.read('hooks/h')).toBe(tool);
  await rig.run('execute_tool', { args: 'crash' }, 3);
  expect(rig.read('hooks/h')).toBe(GOOD);
});

test('"unknown hook" for the old name of a stage does not prove the new one', async () => {
  const rig = await startRig({ 'hooks/h': GOOD });
  await rig.write(shellHook({ idle: { error: 'unknown hook: idle' }, '*_stop': 'exit 1' }));
  await rig.run('idle', {}, 3);
  expect(rig.read('hooks/h')).toBe(GOOD);
});

test('a candidate whose discover crashes is installed with a warning, and rolled back as that is tried again', async () => {
  const rig = await startRig({ 'hooks/h': GOOD });
  expect(await rig.write(shellHook({ discover: 'exit 1' }))).toMatch(/^Installed.*Warning.*broken/s);
  await until(() => rig.run('compacting').then(() => rig.read('hooks/h') === GOOD));
});

const WORKS = `${GOOD}# better\n`;
const WITHOUT = shellHook({ discover: { stages: ['compacting'] } });
test.each([
  ['failed', [[BAD, 1]], GOOD],
  ['never ran', [[BAD, 0]], GOOD],
  [
    'worked, and one that never ran',
    [
      [WORKS, 1],
      [BAD, 0],
    ],
    WORKS,
  ],
  ['lacked the stage', [[WITHOUT, 0]], WITHOUT],
])('a bad edit after one that %s goes back to the last that worked', async (_, edits, expected) => {
  const rig = await startRig({ 'hooks/h': GOOD });
  for (const [content, runs] of [...edits, [`${BAD}# again\n`, 3]]) {
    await rig.write(content);
    await rig.run('idle', {}, runs);
  }
  expect(rig.read('hooks/h')).toBe(expected);
});

test('a candidate whose discover hangs is rolled back at once', async () => {
  const rig = await startRig({ 'hooks/h': GOOD });
  writeFiles(rig.root, { 'config/evolve.jsonc': { hook_timeout: 1000 } });
  expect(await rig.write('#!/bin/sh\nsleep 60\n')).toMatch(/^hooks\/h was rolled back.*discover hung/);
  expect([rig.read('hooks/h'), subjects(rig.root).at(-1)]).toEqual([GOOD, 'Roll back hooks/h: discover hung']);
});

test.each([
  ['once a day', 25, true, GOOD],
  ['once a week', 7 * 24, true, GOOD],
  ['once a month', 30 * 24, true, BAD],
  ['for the first time after a day', 25, false, BAD],
])('a stage that runs %s, with restarts between', async (_, hours, wasInUse, expected) => {
  let rig = await startRig({ 'hooks/h': GOOD });
  await rig.run('idle', {}, wasInUse ? 1 : 0);
  await rig.write(BAD);
  vi.useFakeTimers({ toFake: ['Date'], shouldAdvanceTime: true });
  for (let count = 0; count < 3; count++) {
    await rig.stop();
    vi.setSystemTime(Date.now() + hours * HOUR);
    rig = await startRig({}, rig.root);
    await rig.run('idle');
  }
  expect(rig.read('hooks/h')).toBe(expected);
});

test('a prompt that breaks a stage which is not rehearsed is rolled back, and is not blamed for other failures', async () => {
  const files = {
    'hooks/h': hookWith('! grep -q fatal # reads stop.md'),
    'prompts/stop.md': 'one',
    'prompts/other.md': 'one',
  };
  const first = await startRig(files);
  await first.run('idle');
  await first.use('prompt_write', { prompt: 'other.md', content: 'two' });
  await first.use('prompt_write', { prompt: 'stop.md', content: 'fatal' });
  await first.stop();
  const rig = await startRig({}, first.root);
  expect(rig.workspace.probations.open().map(({ file }) => file)).toEqual(['prompts/stop.md']);
  await rig.run('idle', {}, 3);
  expect([rig.read('prompts/stop.md'), rig.read('prompts/other.md')]).toEqual(['one', 'two']);

  await rig.run('idle');
  await rig.use('prompt_write', { prompt: 'stop.md', content: 'fine' });
  writeFiles(rig.root, { 'hooks/h': BAD });
  await rig.run('idle', {}, 3);
  expect(rig.read('prompts/stop.md')).toBe('fine');
});

test.each([
  ['bash', { command: './script' }, GOOD],
  ['an_mcp_tool', {}, GOOD],
  ['evolve_tidy', {}, GOOD],
  ['evolve_hook_read', {}, BAD],
  ['apply_patch', { patchText: '*** Update File: hooks/mine.sh' }, GOOD],
  ['edit', { filePath: 'README.md' }, BAD],
  ['read', { filePath: 'hooks/mine.sh' }, BAD],
  ['task', {}, BAD],
])('a hook that breaks during %s %j is rolled back only if that could have done it', async (tool, args, expected) => {
  const rig = await startRig({ 'hooks/mine.sh': GOOD, '.gitignore': 'hooks' });
  await rig.during(tool, args, { 'hooks/mine.sh': BAD });
  await rig.run('idle', {}, 3);
  expect(rig.read('hooks/mine.sh')).toBe(expected);
  const copies = rig.workspace.versions.copies.list().map((copy) => String(copy.read()));
  expect(copies).toEqual(expected === GOOD ? [BAD, GOOD] : []);
});

test("a failing hook that the agent's tool made loses its run bit, and nothing else", async () => {
  const rig = await startRig({ 'hooks/h': GOOD });
  await rig.during('bash', {}, { 'hooks/new': BAD });
  await rig.run('idle', {}, 3);
  expect([rig.read('hooks/new'), statSync(join(rig.root, 'hooks/new')).mode & 0o111]).toEqual([BAD, 0]);
});

test("a rollback that can't restore the file says so to the owner and the agent, and is tried until it works", async () => {
  const rig = await startRig({ 'hooks/h': GOOD, 'config/evolve.jsonc': { git_commit: false } });
  await rig.write(BAD);
  // No copy of the failed version can be kept, and without one it must not be replaced.
  const copies = join(rig.root, 'state/evolve/replaced');
  rmSync(copies, { recursive: true });
  writeFiles(rig.root, { 'state/evolve/replaced': '' });
  await rig.run('idle', {}, 3);
  const truth = expect.stringMatching(/^hooks\/h is broken.*could not be rolled back: .*still in place/);
  expect([rig.read('hooks/h'), rig.notes, alertsOf(rig.root).at(-1)]).toEqual([BAD, [truth], truth]);

  rmSync(copies);
  await until(() => rig.notes.length === 2);
  expect([rig.read('hooks/h'), rig.notes[1]]).toEqual([GOOD, expect.stringMatching(/^hooks\/h was rolled back/)]);
});

test('a failure that a missing grant explains does not count toward a rollback, and any other does', async () => {
  const files = { 'hooks/h': GOOD, '.env': 'SHOP_TOKEN=1\n', 'config/evolve.jsonc': { confine: 'environment' } };
  const rig = await startRig(files);
  const needy = hookWith('set -u; echo "$SHOP_TOKEN" >&2; exit 1');
  await rig.write(needy);
  await rig.run('idle', {}, 4);
  expect(rig.read('hooks/h')).toBe(needy);
  const granted = { confine: 'environment', hook_grants: { h: { env: ['SHOP_TOKEN'] } } };
  writeFiles(rig.root, { 'config/evolve.jsonc': granted });
  await rig.run('idle', {}, 3);
  expect(rig.read('hooks/h')).toBe(GOOD);
});
