import { existsSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { execa, execaSync } from 'execa';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Workspace } from '../../src/workspace/workspace.js';
import { alertsOf, folderWith, git, scratchFolder, subjects, until, writeFiles } from '../support/scratch.js';

/** A machine without /proc can't be had here, so the one look that finds /proc is answered with no. */
const machine = vi.hoisted(() => ({ hasProc: true }));
vi.mock('node:fs', async (original) => {
  const fs = await original();
  return { ...fs, existsSync: (path) => (path === '/proc/self/cwd' && !machine.hasProc ? false : fs.existsSync(path)) };
});
afterEach(() => {
  vi.unstubAllEnvs();
  machine.hasProc = true;
});

const commit = (root) => new Workspace(writeFiles(root, { 'prompts/a.md': 'two' })).repository.commit('Ours');

function theirs(...initOptions) {
  const root = folderWith({ 'prompts/a.md': 'one', own: 'one\n' });
  git(root, 'init', '--initial-branch=main', ...initOptions);
  git(root, 'add', '.');
  git(root, 'commit', '-m', 'Theirs');
  return root;
}

test.each([
  ['GIT_CONFIG_GLOBAL', (home) => ({ GIT_CONFIG_GLOBAL: `${home}/config` })],
  ['GIT_CONFIG_SYSTEM', (home) => ({ GIT_CONFIG_SYSTEM: `${home}/config` })],
  [
    'GIT_CONFIG_COUNT',
    (home) => ({
      ...{ GIT_CONFIG_COUNT: '2', GIT_CONFIG_KEY_0: 'core.excludesFile', GIT_CONFIG_VALUE_0: `${home}/ignore` },
      ...{ GIT_CONFIG_KEY_1: 'credential.helper', GIT_CONFIG_VALUE_1: 'store' },
    }),
  ],
])('a file that the user ignores by way of %s is not committed', async (_, variables) => {
  const home = folderWith({ ignore: 'diary.md' });
  writeFiles(home, { config: `[core]\nexcludesFile = ${home}/ignore\n[commit]\ngpgSign = true\n` });
  const root = writeFiles(theirs(), { 'diary.md': 'private' });
  for (const [name, value] of Object.entries({ HOME: home, ...variables(home) })) vi.stubEnv(name, value);
  await commit(root);
  expect(git(root, 'show', '--format=%s', '--name-only')).toBe('Ours\n\nprompts/a.md');
});

describe.each(['/proc', 'only ps', 'neither /proc nor ps'])('with %s', (means) => {
  function prepare() {
    machine.hasProc = means === '/proc';
    const withoutPs = folderWith({ 'hooks/ps': '#!/bin/sh\nexit 1' });
    if (means.startsWith('neither')) vi.stubEnv('PATH', `${withoutPs}/hooks:${process.env.PATH}`);
    const root = writeFiles(theirs(), { own: 'two\n' });
    for (const name of ['logs/HEAD', 'refs/heads']) utimesSync(join(root, '.git', name), 1, 1);
    return root;
  }
  function startCommit(root, args, GIT_EDITOR) {
    const config = ['user.name=T', 'user.email=t@localhost', 'commit.gpgSign=false', 'alias.ci=commit'];
    return execa('git', [...config.flatMap((each) => ['-c', each]), ...args], { cwd: root, env: { GIT_EDITOR } });
  }

  test.each(['commit', 'ci', 'commit -a', 'commit own', 'commit --amend'])(
    "the user's `git %s` goes through while its editor is open",
    async (command) => {
      const root = prepare();
      if (!command.includes(' ')) git(root, 'add', 'own');
      const editor = 'touch .git/open; while [ ! -e .git/go ]; do sleep 0.05; done; echo Mine >';
      const mine = startCommit(root, command.split(' '), editor);
      await until(() => existsSync(join(root, '.git/open')));
      // However long they have been typing, their lock is not stale.
      if (existsSync(join(root, '.git/index.lock'))) utimesSync(join(root, '.git/index.lock'), 1, 1);
      await commit(root).finally(() => writeFiles(root, { '.git/go': '' }));
      await mine;
      await commit(root);
      expect(subjects(root).slice(-2)).toEqual(['Mine', 'Ours']);
      expect(alertsOf(root)).toEqual([
        'Commits in the workspace wait until you finish the commit that you are writing.',
      ]);
    },
  );

  test('a commit that was aborted long ago holds nothing up', async () => {
    const root = prepare();
    await expect(startCommit(root, ['commit', '-a'], 'true')).rejects.toThrow('empty commit message');
    utimesSync(join(root, '.git/COMMIT_EDITMSG'), 2, 2);
    await commit(root);
    expect(subjects(root)).toEqual(['Theirs', 'Ours']);
  });
});

const hasReftable = !execaSync('git', ['init', '--ref-format=reftable', scratchFolder()], { reject: false }).failed;

describe.each([
  ['files', [], true],
  ['a reftable (skipped before git 2.45, which has none)', ['--ref-format=reftable'], hasReftable],
])('with refs in %s', (_, initOptions, isPossible) => {
  test.runIf(isPossible).each(['revert', 'cherry-pick'])(
    'commits wait for a %s with no conflict left',
    async (name) => {
      const root = theirs(...initOptions);
      for (const own of ['two\n', 'three\n']) git(writeFiles(root, { own }), 'commit', '-am', own);
      expect(() => git(root, name, 'HEAD~1')).toThrow();
      git(writeFiles(root, { own: 'resolved\n' }), 'add', 'own');
      await commit(root);
      expect([subjects(root).length, alertsOf(root)]).toEqual([
        3,
        [expect.stringContaining(`the ${name} in progress`)],
      ]);
      git(root, name, '--abort');
      await commit(root);
      expect(subjects(root).at(-1)).toBe('Ours');
    },
  );

  test.runIf(isPossible)('a start makes no commit in a repository that has one', async () => {
    const root = writeFiles(theirs(...initOptions), { own: 'two\n' });
    await new Workspace(root).repository.snapshot();
    expect(subjects(root)).toEqual(['Theirs']);
  });
});

test('the package that `init` writes is left out of the history in silence', async () => {
  const root = writeFiles(theirs(), { 'node_modules/opencode-evolve/package.json': {}, '.env': '' });
  await commit(root);
  expect(alertsOf(root)).toEqual([expect.stringMatching(/history: \.env \(may be a secret\)\./)]);
});
