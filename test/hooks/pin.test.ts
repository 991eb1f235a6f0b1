import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { folderWith, readJson, shellHook, writeFiles } from '../support/scratch.js';

test('call --pin saves a case of the hook that answered, and doctor --test holds the hook to it', async () => {
  const root = folderWith({ 'hooks/a': shellHook({}), 'hooks/g': shellHook({ tool_before: { deny: 'shut' } }) });
  const input = { tool: 'webfetch', args: { url: 'admin' } };
  const { stdout } = await cli(root, [
    'call',
    'tool_before',
    '-i',
    JSON.stringify(input),
    '--pin',
    'stays shut',
    '--json',
  ]);
  expect(readJson(root, JSON.parse(stdout).pinned)).toEqual([
    { name: 'stays shut', stage: 'tool_before', input, expect: { deny: 'shut', args: null } },
  ]);
  expect((await cli(root, ['doctor', '--test'])).stdout).toContain('hooks/g passes its 1 case');
  writeFiles(root, { 'hooks/g': shellHook({}), 'tests/a.cases.jsonc': '[{' });
  const doctor = await cli(root, ['doctor', '--test']);
  expect(doctor.stdout).toContain('the case "stays shut" fails');
  expect(doctor.stdout).toContain("tests/a.cases.jsonc can't be read");
});

test.each([
  ['varies', { a: 'echo "{\\"continue\\": \\"at $$.\\"}"' }, /run again/],
  ['is a failure', { a: 'exit 1' }, /exited with code 1/],
  ['comes from two hooks', { a: { continue: 'a' }, b: { continue: 'b' } }, /a, b with --hook/],
])('an answer that %s is not pinned', async (_, hooks, cause) => {
  const root = folderWith(
    Object.fromEntries(Object.entries(hooks).map(([file, idle]) => [`hooks/${file}`, shellHook({ idle })])),
  );
  const { stderr, exitCode } = await cli(root, ['call', 'idle', '--pin', 'x']);
  expect([stderr, exitCode, existsSync(join(root, 'tests'))]).toEqual([expect.stringMatching(cause), 1, false]);
});
