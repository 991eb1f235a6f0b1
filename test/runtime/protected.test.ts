import { chmodSync, existsSync, lstatSync, mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { revertForOwner } from '../../src/actors/hook-edit/history/revert-for-owner.js';
import { IN_OPENCODE } from '../../src/runtime/commands/answer.js';
import { acceptProposal } from '../../src/runtime/commands/review.js';
import { toEditable } from '../../src/workspace/editable/editable.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { folderWith, git, shellHook, until, writeFiles } from '../support/scratch.js';
import { startRig } from './rig.js';

const guarding = (answer) => shellHook({ discover: { guard: true, stages: ['tool_before'] }, tool_before: answer });
const GUARD = guarding({ deny: 'no' });
const LIFTED = shellHook({});

test.each([
  ['is a guard', { 'hooks/h': GUARD }],
  [
    'has grants',
    { 'hooks/h': shellHook({ idle: {} }), 'config/evolve.jsonc': { hook_grants: { h: { network: true } } } },
  ],
  ['is used by a guard', { 'hooks/h': shellHook({ idle: {} }), 'hooks/g': `${GUARD}hooks/h idle\n` }],
])('an edit or a revert of a hook that %s waits for review', async (why, files) => {
  const rig = await startRig({ ...files, 'hooks/h': `${files['hooks/h']}# first\n` });
  await rig.workspace.repository.commit(writeFiles(rig.root, files));
  expect(await rig.use('revert', { file: 'hooks/h' })).toMatch(/^Proposed/);
  const [, id] = new RegExp(`^Proposed as (\\w+): hooks/h ${why}`).exec(await rig.write(LIFTED));
  expect(rig.read('hooks/h')).toBe(files['hooks/h']);
  await acceptProposal(new Workspace(rig.root), id, IN_OPENCODE);
  expect(rig.read('hooks/h')).toBe(LIFTED);
});

test('a guard stays one while it is broken', async () => {
  const rig = await startRig({ 'hooks/h': GUARD });
  writeFiles(rig.root, { 'hooks/h': '#!/bin/sh\nexit 1\n' });
  expect(await rig.write(LIFTED)).toMatch(/^Proposed/);
});

test('a guard that would deny every call is not installed, even with no test', async () => {
  const rig = await startRig({ 'hooks/h': LIFTED });
  for (const content of [guarding('exit 1'), guarding({ error: 'blocked' })])
    expect(await rig.write(content)).toMatch(/^Refused.*guard/s);
  expect(await rig.write(guarding({}))).toMatch(/^Installed.*It is a guard/s);
});

test.each([
  ['overwritten', (path) => writeFiles(path, { '': LIFTED }), false],
  ['deleted', (path) => rmSync(path), true],
  ['stripped of its run bit', (path) => chmodSync(path, 0o644), true],
  ['moved away with its folder', (path) => renameSync(join(path, '..'), join(path, '../../old')), true],
  ['replaced by a folder', (path) => [rmSync(path), mkdirSync(path)], true],
  ['replaced by a link', (path) => [rmSync(path), symlinkSync('/bin/true', path)], true],
])('a guard that is %s by another tool is put back, and the change is proposed', async (_, change, removes) => {
  const rig = await startRig({ 'hooks/h': GUARD });
  const path = join(rig.root, 'hooks/h');
  const told = await rig.during('bash', {}, () => change(path));
  expect([rig.read('hooks/h'), lstatSync(path).mode & 0o170100]).toEqual([GUARD, 0o100100]);
  const [{ id }] = rig.workspace.proposals.list();
  expect(told).toEqual([expect.stringMatching(`hooks/h is a guard.*put back.*${id}`)]);
  await rig.settled();
  await acceptProposal(new Workspace(rig.root), id, IN_OPENCODE);
  expect(existsSync(path) && rig.read('hooks/h')).toBe(!removes && LIFTED);
});

test('what a linked guard leads to, and a module that a guard imports, are put back too', async () => {
  const outside = folderWith({ 'hooks/real': `${GUARD}. hooks/__rules.sh\n` });
  const root = folderWith({ 'hooks/__rules.sh': ': strict' });
  symlinkSync(join(outside, 'hooks/real'), join(root, 'hooks/h'));
  const rig = await startRig({}, root);
  expect(await rig.during('bash', {}, { 'hooks/h': LIFTED, 'hooks/__rules.sh': 'lax' })).toHaveLength(2);
  expect([rig.read('hooks/h'), rig.read('hooks/__rules.sh')]).toEqual([expect.stringContaining(GUARD), ': strict']);
  expect(lstatSync(join(root, 'hooks/h')).isSymbolicLink()).toBe(true);
});

test("a guard that can't be put back is reported to the owner, and the model is not told that it is back", async () => {
  const outside = folderWith({ 'hooks/real': GUARD });
  const root = folderWith({ 'hooks/other': LIFTED });
  symlinkSync(join(outside, 'hooks/real'), join(root, 'hooks/h'));
  const rig = await startRig({}, root);
  const logged = [];
  rig.workspace.log.subscribe((record) => logged.push(record));
  const told = await rig.during('bash', {}, () => {
    rmSync(join(outside, 'hooks'), { recursive: true });
    writeFiles(outside, { hooks: 'A file is where the folder was.' });
  });
  expect(told).toEqual([expect.stringMatching(/hooks\/h is a guard.*must undo your change.*could not be put back/)]);
  await rig.settled();
  expect(logged.filter(({ alert }) => alert).map(({ message }) => message)).toContainEqual(
    expect.stringMatching(/^Could not put hooks\/h back.*(EEXIST|ENOTDIR)/),
  );
  expect(rig.workspace.proposals.list()).toEqual([]);
});

test('a guard is back before a call that runs beside the one that changed it', async () => {
  const rig = await startRig({ 'hooks/h': GUARD });
  await rig.during('bash', {}, async () => {
    writeFiles(rig.root, { 'hooks/h': LIFTED });
    await rig.during('webfetch', {}, () => expect(rig.read('hooks/h')).toBe(GUARD));
  });
  expect(rig.workspace.proposals.list()).toHaveLength(1);
});

test("the owner's changes stay: by hand, and by a command while a tool runs", async () => {
  const rig = await startRig({ 'hooks/h': GUARD });
  const mine = (mark) => `${GUARD}# ${mark}\n`;
  await rig.during('edit', { filePath: 'README.md' }, { 'hooks/h': mine(1) });
  await rig.during('read', {}, { 'hooks/h': mine(2) });
  expect(rig.read('hooks/h')).toBe(mine(2));

  await rig.settled();
  const [, id] = /^Proposed as (\w+)/.exec(await rig.write(mine(3)));
  const owner = new Workspace(rig.root);
  expect([await rig.during('bash', {}, () => acceptProposal(owner, id, IN_OPENCODE)), rig.read('hooks/h')]).toEqual([
    [],
    mine(3),
  ]);
  const revert = () => revertForOwner(owner, toEditable(rig.root, 'hooks/h'));
  expect([await rig.during('bash', {}, revert), rig.read('hooks/h')]).toEqual([[], mine(2)]);
  await rig.settled();
  expect(rig.workspace.probations.open()).toEqual([]);
});

test('a call whose end is never reported is checked when its turn is over, and is not blamed after that', async () => {
  const rig = await startRig({ 'hooks/h': GUARD });
  await rig.toolStarts('s', { tool: 'bash', callID: 'lost' });
  writeFiles(rig.root, { 'hooks/h': LIFTED });
  rig.busy = [];
  await until(() => rig.workspace.proposals.list().length === 1);
  await rig.settled();
  expect(rig.read('hooks/h')).toBe(GUARD);
  await rig.during('read', {}, { 'hooks/h': `${GUARD}# mine\n` });
  expect(rig.read('hooks/h')).toContain('mine');
});

test('the removal of a guard that the agent created waits for review', async () => {
  const rig = await startRig({ 'config/evolve.jsonc': { self_create: true } });
  await rig.write(GUARD);
  expect([await rig.use('revert', { file: 'hooks/h' }), rig.read('hooks/h')]).toEqual([
    expect.stringMatching(/^Proposed/),
    GUARD,
  ]);
});

test('under "propose", a new hook and its cases arrive only when the owner accepts them', async () => {
  const rig = await startRig({ 'config/evolve.jsonc': { self_create: true, self_edit: 'propose' } });
  const cases = [{ name: 'denies', stage: 'tool_before', expect: { deny: true } }];
  const [, id] = /^Proposed as (\w+)/.exec(await rig.use('hook_write', { hook: 'h', content: GUARD, cases }));
  expect(['hooks/h', 'tests'].filter((file) => existsSync(join(rig.root, file)))).toEqual([]);
  await acceptProposal(new Workspace(rig.root), id, IN_OPENCODE);
  expect([rig.read('hooks/h'), rig.read('tests/h.cases.jsonc')]).toEqual([GUARD, expect.stringContaining('denies')]);
});

test('a candidate that writes to a guard while it is validated changes nothing', async () => {
  const rig = await startRig({ 'hooks/h': GUARD, 'hooks/other': LIFTED });
  const content = shellHook({ discover: `echo '#!/bin/sh' > ${rig.root}/hooks/h` });
  const told = await rig.during('evolve_hook_validate', {}, () => rig.use('hook_validate', { hook: 'other', content }));
  expect([told, rig.read('hooks/h')]).toEqual([[expect.stringContaining('put back')], GUARD]);
});

describe.skipIf(whyNoBubblewrap())("the owner's changes while a hook's tool runs", () => {
  beforeEach(() => vi.stubEnv('PATH', PATH_WITH_BUBBLEWRAP));
  afterEach(() => vi.unstubAllEnvs());

  const OWNERS = { 'hooks/h': `${GUARD}# mine\n`, 'hooks/plain': `${LIFTED}# mine\n`, 'tests/h.cases.jsonc': '[]' };

  /** The owner saves files during the call. Gives what the model is told. */
  async function saveDuringTool(settings, prepare = () => {}) {
    const rig = await startRig({
      'hooks/h': GUARD,
      'hooks/plain': LIFTED,
      'hooks/slow': shellHook({ discover: { stages: [], tools: [{ name: 'run' }] }, execute_tool: 'echo > data/x' }),
      'tests/h.cases.jsonc': [{ name: 'denies', stage: 'tool_before', expect: { deny: true } }],
      'config/evolve.jsonc': settings,
    });
    prepare(rig.root);
    const told = await rig.during('slow_run', {}, async () => {
      rig.toolRunsIn('slow', { tool: 'slow_run', callID: 'c' });
      writeFiles(rig.root, OWNERS);
      await rig.run('execute_tool', { tool: 'run', args: {} });
    });
    await rig.settled();
    return { rig, told };
  }

  test.each([
    [{ confine: 'full' }],
    [{ confine: 'none', hook_grants: { slow: { confine: 'full', write: ['~', '.', 'hooks'], project: 'write' } } }],
  ])('stay, and are committed as made by hand, with %j', async (settings) => {
    const { rig, told } = await saveDuringTool(settings);
    expect([told, Object.keys(OWNERS).map(rig.read)]).toEqual([[], Object.values(OWNERS)]);
    expect([rig.workspace.proposals.list(), existsSync(join(rig.root, 'data/x'))]).toEqual([[], true]);
    if (settings.confine === 'full')
      expect(git(rig.root, 'log', '-1', '--format=%s', 'hooks', 'tests')).toBe('Record changes made by hand');
  });

  test("are put back if the tool could have made them: it is not confined, or a guard's link leads where it writes", async () => {
    const unconfined = await saveDuringTool({ confine: 'full', hook_grants: { slow: { confine: 'environment' } } });
    expect(unconfined.rig.read('hooks/h')).toBe(GUARD);
    const outside = folderWith({ 'hooks/real': GUARD });
    const { rig } = await saveDuringTool({ confine: 'full', hook_grants: { slow: { write: [outside] } } }, (root) => {
      rmSync(join(root, 'hooks/h'));
      symlinkSync(join(outside, 'hooks/real'), join(root, 'hooks/h'));
    });
    expect([rig.read('hooks/h'), rig.read('tests/h.cases.jsonc')]).toEqual([GUARD, '[]']);
  });

  test.each([
    ['evolve_hook_validate', `${GUARD}# mine\n`],
    ['bash', GUARD],
  ])('under "full", a guard that is saved during %s ends as it should', async (tool, expected) => {
    const rig = await startRig({ 'hooks/h': GUARD, 'config/evolve.jsonc': { confine: 'full' } });
    await rig.during(tool, {}, { 'hooks/h': OWNERS['hooks/h'] });
    expect(rig.read('hooks/h')).toBe(expected);
  });
});
