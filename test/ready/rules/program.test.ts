import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { binaryOf } from '../../support/opencode.js';
import { folderWith, isRunning, read, until, writeFiles } from '../../support/scratch.js';
import { onBunOf, runReady, startReady } from '../ready-hook.js';
import { ruleFile } from './project.js';

test("add gives the hook to a workspace, and the command lists and approves a project's rules", async () => {
  const root = folderWith({ 'config/evolve.jsonc': '{}', 'rules/typo.md': ruleFile('no_comand: a') });
  const cwd = folderWith({ '.evolve/rules/tests.md': ruleFile('check: make \u001b[2J') });
  const run = (...args) => cli(root, args, { cwd });
  expect((await run('rules')).stdout).toMatch(/not approved.*Write "no_command".*opencode-evolve add rules/s);
  expect((await run('add', 'rules')).stdout).toMatch(/every agent.*unconfined/s);
  expect(await run('rules', 'approve', 'test')).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining(': tests.'),
  });
  expect((await run('rules', 'approve', 'tests')).stdout).toMatch(/^Approved.*make �/s);
  expect(JSON.parse((await run('rules', '--json')).stdout)).toMatchObject({
    rules: [{ name: 'tests', project: cwd, stopped: 0, approved: true }],
    problems: [{ name: 'typo', file: join(root, 'rules/typo.md') }],
  });
});

test.each([
  ['Node', () => ({})],
  ["opencode's Bun", () => onBunOf(binaryOf(1))],
])('on %s, a rule denies beside one that is stuck, and a check ends with the hook', async (_, envOf) => {
  const root = folderWith({
    'rules/a.md': ruleFile('no_text: ^(a+)+$'),
    'rules/b.md': ruleFile('no_text: !'),
    'rules/c.md': ruleFile('check: echo $$ > pid; exec /bin/sleep 60'),
  });
  const [directory, options] = [folderWith({}), { root, env: envOf() }];
  const given = { cwd: root, session: { id: 's', directory } };
  const write = (content) =>
    runReady('rules', 'before_tool', { ...given, tool: 'write', args: { path: 'a', content } }, options);
  expect((await write(`${'a'.repeat(60)}!`)).deny).toContain('rule "b"');
  await write('b');
  writeFiles(directory, { a: 'b' });
  const input = JSON.stringify({ ...given, exit_reason: 'stop', continues: 0 });
  const hook = startReady('rules', 'before_stop', { ...options, input, reject: false });
  const pid = await until(() => read(directory, 'pid'));
  hook.kill('SIGKILL');
  await until(() => !isRunning(pid));
});
