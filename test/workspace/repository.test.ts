import { existsSync, mkdirSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterEach, expect, test, vi } from 'vitest';
import { Workspace } from '../../src/workspace/workspace.js';
import { alertsOf, folderWith, git, scratchFolder, subjects, until, writeFiles } from '../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

async function open(root = scratchFolder(), files = {}) {
  const { repository } = new Workspace(
    writeFiles(root, { 'prompts/a.md': 'one', 'state/evolve.json': '{}', ...files }),
  );
  await repository.snapshot();
  const change = (subject = 'Change') => {
    writeFiles(root, { 'prompts/a.md': String(performance.now()) });
    return repository.commit(subject);
  };
  return { root, repository, change };
}

test('starts with "initial", commits only changes, and keeps runtime files out', async () => {
  const { root, repository, change } = await open();
  writeFiles(root, { 'state/evolve.json': '{ }', 'hooks/.evolve-tmp-1': '' });
  await repository.commit('Nothing');
  await change('--amend $(x)\n# `y`');
  expect(subjects(root)).toEqual(['initial', '--amend $(x) # `y`']);
  expect(git(root, 'ls-files')).toBe('prompts/a.md');
});

test('never touches a repository around it, whatever the environment says', async () => {
  const outer = folderWith({ staged: '' });
  git(outer, 'init');
  git(outer, 'add', '.');
  vi.stubEnv('GIT_DIR', join(outer, '.git'));
  vi.stubEnv('GIT_INDEX_FILE', join(outer, '.git/index'));
  const { root, change } = await open(join(outer, 'workspace'));
  await change();
  vi.unstubAllEnvs();
  expect(subjects(root)).toEqual(['initial', 'Change']);
  expect([git(outer, 'ls-files'), git(outer, 'rev-list', '--all')]).toEqual(['staged', '']);
});

test('works with no identity, and with signing and commit hooks set globally', async () => {
  const home = folderWith({ 'hooks/prepare-commit-msg': '#!/bin/sh\nexit 1' });
  writeFiles(home, {
    '.gitconfig': `[commit]\ngpgSign = true\n[user]\nuseConfigOnly = true\n[core]\nhooksPath = ${home}/hooks\n[status]\nshowUntrackedFiles = no\n`,
  });
  vi.stubEnv('HOME', home);
  const { root, repository } = await open();
  writeFiles(root, { new: '' });
  await repository.commit('Add');
  expect(subjects(root)).toEqual(['initial', 'Add']);
});

test.each(['index.lock', 'HEAD.lock', 'refs/heads/main.lock'])('clears a stale %s', async (lock) => {
  const { root, change } = await open();
  writeFiles(root, { [`.git/${lock}`]: '' });
  utimesSync(join(root, '.git', lock), 0, 0);
  await change();
  expect(subjects(root)).toEqual(['initial', 'Change']);
});

test("leaves the lock of the user's own commit, and catches up afterwards", async () => {
  const { root, change } = await open();
  writeFiles(root, { 'prompts/a.md': 'theirs' });
  const editor = 'while [ ! -e .git/go ]; do sleep 0.1; done; echo Theirs >';
  const theirs = execa(
    'git',
    ['-c', 'user.name=T', '-c', 'user.email=t@localhost', '-c', 'commit.gpgSign=false', 'commit', '-a'],
    { cwd: root, env: { GIT_EDITOR: editor } },
  );
  await until(() => existsSync(join(root, '.git/COMMIT_EDITMSG')) && existsSync(join(root, '.git/index.lock')));
  await change('Blocked');
  writeFiles(root, { '.git/go': '' });
  await theirs;
  await change();
  expect(subjects(root)).toEqual(['initial', 'Theirs', 'Change']);
  expect(alertsOf(root)).toEqual([expect.stringContaining('finish the commit that you are writing')]);
});

test.each(['MERGE_HEAD', 'rebase-merge'])('waits while there is a %s', async (marker) => {
  const { root, repository, change } = await open();
  writeFiles(root, { [`.git/${marker}`]: '' });
  await change('Waiting');
  rmSync(join(root, '.git', marker));
  await repository.commit('Later');
  expect(subjects(root)).toEqual(['initial', 'Later']);
});

test.each(['status', 'add', 'commit'])(
  'commits though a signal to the process group kills `git %s`',
  async (command) => {
    const { root } = await open();
    const bin = folderWith({
      'hooks/git': `#!/bin/sh\ncase " $* " in *" ${command} "*) mkdir "$0.killed" 2>/dev/null && kill $$;; esac\nPATH='${process.env.PATH}' exec git "$@"`,
    });
    vi.stubEnv('PATH', `${bin}/hooks:${process.env.PATH}`);
    await new Workspace(writeFiles(root, { new: '' })).repository.commit('Change');
    expect([existsSync(join(bin, 'hooks/git.killed')), subjects(root)]).toEqual([true, ['initial', 'Change']]);
  },
);

test('completes a repository that a crash left half made', async () => {
  const root = scratchFolder();
  mkdirSync(join(root, '.git/refs'), { recursive: true });
  await open(root);
  expect(subjects(root)).toEqual(['initial']);
});

test('commits beside an empty nested repository, and leaves a tracked state file alone', async () => {
  const { root, change } = await open();
  git(root, 'add', '--force', 'state/evolve.json');
  git(root, 'commit', '-m', 'Tracked');
  writeFiles(root, { 'state/evolve.json': '{ }' });
  git(root, 'init', 'nested');
  await change();
  expect(git(root, 'show', '--format=%s', '--name-only')).toBe('Change\n\nprompts/a.md');
});

test('makes no repository with git_commit off, and says once that git is missing', async () => {
  const off = await open(undefined, { 'config/evolve.jsonc': { git_commit: false } });
  await off.change();
  expect(existsSync(join(off.root, '.git'))).toBe(false);

  vi.stubEnv('PATH', scratchFolder());
  const { root, change } = await open();
  await change();
  expect(alertsOf(root)).toEqual([expect.stringContaining('git is not on the PATH')]);
});
