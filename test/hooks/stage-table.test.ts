import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { HOOKS_PAGE, withStageTable } from '../../scripts/stage-table.js';
import { noteDiscover } from '../../src/actors/stages/recover.js';
import { checkArgs } from '../../src/hooks/discovery/check-args.js';
import { toSchema } from '../../src/hooks/discovery/parameters.js';
import { Hooks } from '../../src/hooks/hooks.js';
import { explainRun } from '../../src/hooks/running/explain-run.js';
import { runHook } from '../../src/hooks/running/run-hook.js';
import { describeStage } from '../../src/hooks/stages/describe-stage.js';
import { STAGE_NAMES, stageOf } from '../../src/hooks/stages/names.js';
import { rowOf, sampleInput } from '../../src/hooks/stages/stage-table.js';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { folderWith, PACKAGE, read, readJson, shellHook, writeFiles } from '../support/scratch.js';
import { servicesWith } from '../support/services.js';

function answering(name, body) {
  const root = folderWith({ 'hooks/h': shellHook({ [name]: body }) });
  const stage = stageOf(name);
  return runHook({ root, file: 'h', stage, name, fields: sampleInput(stage, root), prompts: {}, timeout: 20_000 });
}

test('the table in docs/hooks.md is what `npm run diagrams` writes', () => {
  const page = read(PACKAGE, HOOKS_PAGE);
  expect(withStageTable(page.replace('| `deliver`', '| `stale`'))).toBe(page);
});

test.each(STAGE_NAMES)('the example of %s is read whole, and its page is complete', async (name) => {
  const run = await answering(name, rowOf(name).example);
  expect([run.outcome, run.slips]).toEqual(['ok', undefined]);
  expect(Object.keys(run.result)).toEqual(Object.keys(rowOf(name).example));
  expect(describeStage(name)).not.toContain('undefined');
});

test.each([
  ['tool_before', { deny: 'no', args: {} }, ['the call is denied: no']],
  [
    'tool_before',
    { block: true },
    ['the call goes through', '`block` has no effect here; to stop the call, answer `deny`'],
  ],
  [
    'before_tool',
    { error: 'blocked' },
    ['the call goes through', '`error` is only logged; to stop the call, answer `deny`'],
  ],
  ['tool_before', 'exit 2', ['the hook failed, so its output is dropped and the call goes through']],
  ['idle', { contine: 'x' }, ['the session rests', '`contine` has no effect here; did you mean `continue`?']],
  ['heartbeat', 'exit 1', ['the hook failed, so its output is dropped and recover is called']],
  ['after_tool', { result: 'x' }, ["in place of the tool's text, the model gets: x"]],
  ['execute_tool', { error: 'no', result: 'x' }, ['the model gets the error: no']],
])('at %s, %j is explained', async (name, body, lines) => {
  expect(explainRun(await answering(name, body))).toEqual(lines);
});

test('a tool that prints plain text shows it, with what is expected', async () => {
  expect((await answering('execute_tool', 'echo 3 notes; echo [1]')).result.result).toMatch(
    /\{"result".*3 notes\n\[1\]$/s,
  );
  expect((await answering('execute_tool', `echo hi; echo '{"modified": "a"}'`)).result).toEqual({ modified: ['a'] });
  expect((await answering('execute_tool', 'echo hi >&2')).result).toEqual({});
});

test('a hook is told the time in the zone of the settings', async () => {
  const root = folderWith({
    'hooks/h': '#!/bin/sh\ncat > seen',
    'config/evolve.jsonc': { timezone: 'Asia/Kathmandu' },
  });
  await new Hooks(new Workspace(root)).current();
  const { now, timezone } = readJson(root, 'seen');
  expect([now.slice(-6), timezone]).toEqual(['+05:45', 'Asia/Kathmandu']);
  expect(Math.abs(Date.parse(now) - Date.now())).toBeLessThan(60_000);
});

test.each([
  ['object', '{"a": "[1]"}', { a: '[1]' }],
  ['array', ' [1, "2"]', [1, '2']],
  ['array[object]', ['{"a": 1}'], [{ a: 1 }]],
  ['object[string, array]', '{"a": "[1]"}', { a: [1] }],
  ['string', '[1]', '[1]'],
  ['any', '[1]', '[1]'],
])('an argument of type %s that comes as %j is read', (type, given, value) => {
  const tool = { name: 't', parameters: { x: toSchema({ type, optional: true }) } };
  expect(checkArgs(tool, { x: given })).toEqual({ x: value });
});

test.each(['[1', '{}', 'null'])('%s is no array', (x) => {
  expect(() => checkArgs({ name: 't', parameters: { x: toSchema({ type: 'array' }) } }, { x })).toThrow(
    /expected array/,
  );
});

test.each(['hook', 'test_script', 'avatar'])('the setting %s is named as retired', (key) => {
  const { problems, heartbeatSafe } = readSettings(folderWith({ 'config/evolve.jsonc': { [key]: 'x' } }), {});
  expect([problems, heartbeatSafe]).toEqual([[expect.stringContaining(`"${key}" is retired`)], true]);
});

test('call --hook takes a path to the hook, and no other file of that name', async () => {
  const root = folderWith({ 'hooks/a.py': shellHook({ idle: { continue: 'a' } }), 'tests/a.py': '' });
  const paths = ['hooks/a.py', join(root, 'hooks/a.py'), 'tests/a.py'];
  const calls = await Promise.all(paths.map((path) => cli(root, ['call', 'idle', '--hook', path])));
  expect(calls.map(({ stdout }) => stdout.includes('another turn starts, with this message: a'))).toEqual([
    true,
    true,
    false,
  ]);
});

test("doctor shows a hook's findings", async () => {
  const findings = ['found 2 commands', { level: 'problem', message: 'no URL' }];
  const { stdout, exitCode } = await cli(folderWith({ 'hooks/a': shellHook({ discover: { findings } }) }), ['doctor']);
  expect([stdout, exitCode]).toEqual([expect.stringMatching(/hooks\/a: found 2 commands.*hooks\/a: no URL/s), 1]);
});

describe('the note about a failed discover', () => {
  async function broken() {
    const services = servicesWith({ 'hooks/h': '#!/bin/sh\n[ -e mended ]' });
    services.hooks.on('discovered', (hook, run) => noteDiscover(services, hook, run));
    await services.hooks.current();
    await services.background.settled();
    return { root: services.workspace.root, notes: services.sessions.discoverNotes };
  }

  test('is given once while the hook is broken', async () => {
    const { notes } = await broken();
    expect([await notes.takeCurrent(), await notes.takeCurrent()]).toEqual([[expect.stringContaining('hooks/h')], []]);
  });

  test.each([
    ['the fault has passed', (root) => writeFiles(root, { mended: '' })],
    ['the hook was repaired', (root) => writeFiles(root, { 'hooks/h': '#!/bin/sh\n' })],
    ['the hook is gone', (root) => rmSync(join(root, 'hooks/h'))],
  ])('is dropped when %s', async (_, mend) => {
    const { root, notes } = await broken();
    mend(root);
    expect(await notes.takeCurrent()).toEqual([]);
  });
});
