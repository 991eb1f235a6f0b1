import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runCases } from '../../src/actors/hook-edit/checks/run-cases.js';
import { addCases, readCases } from '../../src/workspace/editable/cases.js';
import { Scratch } from '../../src/workspace/editable/scratch.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith, git, read, shellHook, writeFiles } from '../support/scratch.js';
import { startRig } from './rig.js';

const FILE = 'tests/h.cases.jsonc';
const denying = (word) =>
  shellHook({
    discover: { stages: ['tool_before'] },
    tool_before: `grep -q "${word}" && echo '{"deny": "shut"}'; true`,
  });
const shut = (name, url = name) => ({ name, stage: 'tool_before', input: { args: { url } }, expect: { deny: true } });

test('what "expect" means', async () => {
  const root = folderWith({
    'hooks/h': shellHook({
      discover: { tools: [{ name: 'once' }] },
      tool_before: { deny: false, args: { url: 'a "b"', depth: 2 } },
      mutate_request: { system: ['One.', 'Two\nlines.'] },
      execute_tool: `mkdir once && echo '{"result": {"count": 3}}'`,
      compacting: { error: 'gave up' },
      idle: 'exit 1',
    }),
  });
  const table = [
    ['tool_before', { deny: null, args: true }, true],
    ['before_tool', { deny: false, args: { depth: 2, url: 'a "b"' } }, true],
    ['tool_before', { args: '"b"' }, true],
    ['tool_before', { deny: true }, false],
    ['tool_before', { deny: '' }, false],
    ['tool_before', { args: null }, false],
    ['tool_before', { args: { depth: 2 } }, false],
    ['tool_before', { denny: null }, false],
    ['mutate_request', { system: 'Two\nlines' }, true],
    ['mutate_request', { system: ['One.', 'Two\nlines.'] }, true],
    ['mutate_request', { system: 'Three' }, false],
    ['h_once', { result: { count: 3 } }, true],
    ['h_once', { result: 'count' }, true],
    ['h_gone', {}, false],
    ['compacting', { prompt: null }, false],
    ['compacting', { error: 'gave' }, true],
    ['idle', { continue: null }, false],
  ];
  const scratch = await Scratch.of(root);
  await scratch.fill();
  const cases = table.map(([stage, wanted]) => ({ name: 'c', stage, input: {}, expect: wanted }));
  const results = await runCases(new Workspace(root), { scratch }, 'h', cases).finally(() => scratch.remove());
  expect(table.map(([stage, wanted], index) => [stage, wanted, !results[index].problem])).toEqual(table);
});

test.each([
  ['', 'utf8'],
  ['// none yet', 'utf8'],
  ['[]', 'utf8'],
  ['[ // mine ]\n]', 'utf8'],
  [`[${JSON.stringify(shut('a'))} // mine, really\n] // the end`, 'utf8'],
  [`\uFEFF[\r\n${JSON.stringify(shut('a'))}, /* mine */\r\n]\r\n`, 'utf16le'],
])('adding a case to %j keeps the rest', async (text, encoding) => {
  const root = folderWith({ [FILE]: Buffer.from(text, encoding) });
  const before = readCases(root, 'h');
  await addCases(root, 'h', [shut('b'), shut('b')]);
  expect(readCases(root, 'h')).toEqual([...before, shut('b')]);
  const after = readFileSync(join(root, FILE), encoding);
  for (const comment of text.match(/\/[/*].*\S/g) ?? []) expect(after).toContain(comment);
});

test.each([
  ['[{"name": "a"', /line 1/],
  ['{"name": "a"}', /must be a list/],
  ['[{"name": "a", "stage": "idle", "inputs": {}, "expect": {}}]', /case "a".*inputs/],
  ['[null]', /case number 1/],
])('the cases %s refuse every edit, with the cause', async (text, cause) => {
  const rig = await startRig({ 'hooks/h': denying('admin'), 'prompts/a.md': '', [FILE]: text });
  expect(await rig.write(denying('other'))).toMatch(cause);
  expect(await rig.use('prompt_write', { prompt: 'a.md', content: 'b' })).toMatch(
    /^Refused: tests\/h.cases.jsonc can't be read/,
  );
});

test('what the agent has pinned stays, even for a hook that asks for no check', async () => {
  const rig = await startRig({ 'hooks/h': denying('never') });
  const write = (content, ...cases) => rig.use('hook_write', { hook: 'h', content, cases });
  expect(await write(denying('other'), shut('admin'))).toMatch(
    /^Refused: The new case "admin" fails: it expects a "deny"/,
  );
  expect(existsSync(join(rig.root, FILE))).toBe(false);
  expect(await write(denying('admin'), shut('admin'))).toMatch(/^Installed hooks\/h. It passed 1 case.\nAdded 1 case/);
  expect(git(rig.root, 'show', '--format=', '--name-only')).toBe(`hooks/h\n${FILE}`);
  expect(await write(denying('admin'), shut('admin'), shut('admin too'))).toMatch(/^Added 1 case.*passed 2 cases/);

  const pinned = rig.read(FILE);
  for (const content of [denying('other'), shellHook({ discover: 'exit 1' }), shellHook({ discover: { stages: [] } })])
    expect(await write(content)).toMatch(/^Refused: The case "admin" in tests\/h.cases.jsonc fails: /);
  expect(await rig.use('revert', { file: 'hooks/h' })).toMatch(/^Refused: The case "admin"/);
  expect(await write(denying('other'), shut('admin', 'other'))).toMatch(/Only the owner can change or remove/);
  expect(await write(denying('admin'), { name: 'x', expect: {} })).toMatch(/In "cases", case "x".*"stage"/);
  expect([rig.read('hooks/h'), rig.read(FILE)]).toEqual([denying('admin'), pinned]);
});

test('a case binds the edit of a prompt, unless it fails anyway', async () => {
  const rig = await startRig({
    'hooks/h': denying('url.:.$(cat prompts/shut.md)'),
    'prompts/shut.md': 'admin',
    [FILE]: [shut('admin'), shut('stale')],
  });
  const write = (content) => rig.use('prompt_write', { prompt: 'shut.md', content });
  expect(await write('other')).toMatch(/^Refused: The case "admin"/);
  expect(await write('adm')).toMatch(/^Saved.*passed 1 case.*Warning: The case "stale".*with and without/s);
  expect(await rig.write(denying('admin'))).toMatch(/^Refused: The case "stale".*without this edit too/);
});

test('a revert does not remove a hook from under a case that came later', async () => {
  const rig = await startRig({ 'config/evolve.jsonc': { self_create: true } });
  await rig.use('hook_write', { hook: 'h', content: denying('admin'), cases: [shut('admin')] });
  await addCases(rig.root, 'h', [shut('admin too')]);
  expect(await rig.use('revert', { file: 'hooks/h' })).toMatch(/^Refused.*"admin too"/);
});

test("another of the agent's tools can add a case, but not change or remove one", async () => {
  const rig = await startRig({ 'hooks/h': denying('admin'), [FILE]: [shut('admin')] });
  const pinned = rig.read(FILE);
  for (const change of [
    { [FILE]: [] },
    { [FILE]: [shut('admin', 'other')] },
    { [FILE]: '[' },
    () => rmSync(join(rig.root, 'tests'), { recursive: true }),
  ])
    expect([await rig.during('bash', {}, change), rig.read(FILE)]).toEqual([
      [expect.stringContaining('put back')],
      pinned,
    ]);
  expect(await rig.during('bash', {}, { [FILE]: [shut('more'), shut('admin')] })).toEqual([]);

  writeFiles(rig.root, { [FILE]: [] });
  expect([await rig.during('bash', {}, {}), read(rig.root, FILE)]).toEqual([[], '[]']);
});
