import { expect, test } from 'vitest';
import { Hooks } from '../../src/hooks/hooks.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { folderWith, shellHook } from '../support/scratch.js';

const FILES = {
  'hooks/listed': shellHook({ discover: { stages: ['after_tool', 'on_error'] }, after_tool: { result: 'masked' } }),
  'hooks/new': shellHook({ before_tool: { deny: { reason: 'no' } } }),
  'hooks/old': shellHook({ tool_before: { denny: 'no' } }),
};
const json = async (root, ...args) => JSON.parse((await cli(root, [...args, '--json'])).stdout);

test('call and log take either name, and each hook gets its own', async () => {
  const root = folderWith(FILES);
  for (const name of ['tool_before', 'before_tool']) {
    expect(await json(root, 'call', name)).toMatchObject({
      stage: name,
      runs: [{ file: 'new', calledAs: 'before_tool' }, { file: 'old' }],
      result: { deny: 'no' },
    });
  }
  expect((await json(root, 'call', 'after_tool')).result).toEqual({ result: 'masked' });
  const hooks = new Hooks(new Workspace(root));
  for (const stage of ['tool_before', 'tool_after']) await hooks.run(stage, {});
  const { stdout } = await cli(root, ['log', '--stage', 'before_tool']);
  expect(stdout.match(/new before_tool|old tool_before|after/g)).toEqual(['new before_tool', 'old tool_before']);
});

test("doctor tells each hook's stages and why, and what call has seen it misspell", async () => {
  const root = folderWith(FILES);
  expect((await cli(root, ['call', 'tool_before'])).stdout).toContain('Did you mean "deny"?');
  const { ok, findings } = await json(root, 'doctor');
  expect(ok).toBe(true);
  for (const [level, message] of [
    ['ok', /hooks\/listed.*stages: after_tool$/s],
    ['ok', /hooks\/new.*before_tool: its source has that/s],
    ['ok', /hooks\/old.*tool_before: the old name/s],
    ['warning', /hooks\/listed.*on_error, which this plugin never fires/],
    ['warning', /hooks\/old.*"denny".*"deny"/],
  ])
    expect(findings).toContainEqual({ level, message: expect.stringMatching(message) });
});
