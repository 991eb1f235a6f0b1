import { expect, test } from 'vitest';
import { startRig } from '../runtime/rig.js';
import { cli } from '../support/cli.js';
import { folderWith, git, read, shellHook, subjects, writeFiles } from '../support/scratch.js';

const LINES = '# 1\n# 2\n# 3\n# 4\n# 5\n';
const HOOK = `${shellHook({ discover: { test: 't' }, mutate_request: { system: 'old' } })}${LINES}`;
const FILES = { 'hooks/h': HOOK, 'tests/t': '#!/bin/sh\n! grep bad hooks/h\n' };

async function proposing(...contents) {
  const rig = await startRig({ ...FILES, 'config/evolve.jsonc': { self_edit: 'propose' } });
  await rig.run('mutate_request');
  const ids = [];
  for (const content of contents) ids.push(/^Proposed as (\w+).*waits/.exec(await rig.write(content))[1]);
  await rig.stop();
  return { ...rig, ids, review: (...args) => cli(rig.root, ['review', ...args]) };
}

test('review shows each proposal once, as text, and reject tells the agent why', async () => {
  const content = `${HOOK.replace('old', 'new')}# \x1b[2J\n`;
  const { root, ids, review, workspace } = await proposing(content, content);
  const { stdout } = await review();
  expect(stdout).toMatch(/Write hooks\/h.*\+{"system":"new"}.*It passed tests\/t.*system prompt changes/s);
  expect(stdout).not.toContain('\x1b');
  expect(JSON.parse((await review('--json')).stdout).proposals).toMatchObject([
    {
      id: ids[1],
      file: 'hooks/h',
      diff: expect.stringContaining('\x1b'),
      rehearsal: { inputs: 1 },
      fileChanged: false,
    },
  ]);

  expect(await review('reject', '../x')).toMatchObject({ exitCode: 1, stderr: expect.stringContaining(ids[0]) });
  await cli(undefined, ['review', 'reject', ids[0], 'not', 'now', '--workspace', root]);
  expect([(await review()).stdout, read(root, 'hooks/h')]).toEqual(['No proposal waits.', HOOK]);
  const told = ['first', 'second', 's', 's'].map((session) => workspace.verdicts.take(session).join());
  expect(told.map((text) => text.endsWith('rejected it: not now'))).toEqual([true, false, true, false]);
});

test('accept checks the proposal against the file as it is now, and loses nothing', async () => {
  const { root, ids, review, workspace } = await proposing(HOOK.replace('old', 'new'));
  for (const [byHand, cause] of [
    [HOOK.replace('old', 'mine'), /has changed since the proposal.*still waits/s],
    [`${HOOK}# bad\n`, /tests\/t exited/],
  ]) {
    writeFiles(root, { 'hooks/h': byHand });
    expect(await review('accept', ids[0])).toMatchObject({ exitCode: 1, stderr: expect.stringMatching(cause) });
    expect(read(root, 'hooks/h')).toBe(byHand);
  }

  writeFiles(root, { 'hooks/h': `${HOOK}# mine\n` });
  const both = await Promise.all([1, 2].map(() => review('accept', ids[0], '--json')));
  expect(both.map(({ exitCode }) => exitCode).sort()).toEqual([0, 1]);
  expect(JSON.parse(both.find(({ failed }) => !failed).stdout)).toMatchObject({ accepted: true, tests: ['t'] });
  expect(read(root, 'hooks/h')).toBe(`${HOOK.replace('old', 'new')}# mine\n`);
  expect(subjects(root)).toEqual(['initial', 'Record changes made by hand', 'Write hooks/h']);
  expect(workspace.probations.open()).toMatchObject([{ file: 'hooks/h', session: 's' }]);
});

test('doctor --test rehearses an edit by hand', async () => {
  const rig = await startRig(FILES);
  await rig.run('compacting');
  await rig.stop();
  expect((await cli(rig.root, ['doctor', '--test'])).stdout).toContain('hooks/h passes its rehearsal');
  writeFiles(rig.root, { 'hooks/h': shellHook({ discover: { test: 't' }, compacting: 'echo a slip >&2; exit 1' }) });
  expect(await cli(rig.root, ['doctor', '--test'])).toMatchObject({
    exitCode: 1,
    stdout: expect.stringMatching(/PROBLEM.*compacting.*a slip.*"agent":"evolve"/s),
  });
});

test('init writes a .gitignore unless there is one, and doctor names a secret that was ever committed', async () => {
  const root = folderWith({ '.env': 'KEY=1', 'node_modules/a': '' });
  await cli(root, ['init']);
  git(root, 'init');
  expect(git(root, 'status', '--porcelain')).not.toMatch(/\.env|node_modules/);
  await cli(writeFiles(root, { '.gitignore': 'mine' }), ['init']);
  expect(read(root, '.gitignore')).toBe('mine');

  git(root, 'add', '.env');
  git(root, 'commit', '-m', 'Oops');
  git(root, 'rm', '.env');
  git(root, 'commit', '-m', 'Gone');
  expect((await cli(root, ['doctor'])).stdout).toContain('the history has what may be secrets: .env.');
});
