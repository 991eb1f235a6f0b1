import {
  copyFileSync,
  existsSync,
  renameSync,
  rmSync,
  symlinkSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { Activity } from '../../src/workspace/git/activity.js';
import { secretsInHistory } from '../../src/workspace/git/secrets.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { alertsOf, folderWith, git, read, scratchFolder, subjects, until, writeFiles } from '../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

const tracked = (root) => git(root, 'ls-tree', '-r', '-z', '--name-only', 'HEAD').split('\0').filter(Boolean);
const commit = (root, subject = 'Run a tool') => new Workspace(root).repository.commit(subject);
const large = (root, file) => truncateSync(join(writeFiles(root, { [file]: '' }), file), 11 * 2 ** 20);
const tries = (root, ...args) => expect(() => git(root, ...args)).toThrow();

/** Somebody's own repository, with one commit. */
function theirs(files = {}) {
  const root = folderWith({ 'prompts/a.md': 'one\n', own: 'base\n', ...files });
  git(root, 'init', '--initial-branch=main');
  git(root, 'add', '--all');
  git(root, 'commit', '-m', 'Theirs');
  return root;
}

describe('what stays out', () => {
  test('secrets, dependencies, large files and nested repositories, of which the user is told once', async () => {
    const out = [
      '.env',
      'a/.env.local',
      'id_ed25519',
      'x.pem',
      '.aws/c',
      'node_modules/x/i.js',
      '.venv/p',
      'py/pyvenv.cfg',
    ];
    const kept = ['.env.example', 'id_ed25519.pub', 'prompts/secrets.md'];
    const root = folderWith(
      Object.fromEntries([...out, ...kept, 'py/bin/x', 'a/__pycache__/m.pyc'].map((f) => [f, 'x'])),
    );
    large(root, 'a [big] file');
    renameSync(theirs(), join(root, 'project'));
    await new Workspace(root).repository.snapshot();
    await commit(root);
    expect([subjects(root), tracked(root)]).toEqual([['initial'], kept]);
    const [alert, ...others] = alertsOf(root);
    for (const name of ['.env (may be', 'id_ed25519', 'node_modules/', '.venv/', 'py/', 'a [big] file', 'project/'])
      expect(alert).toContain(name);
    expect([others, alert.includes('pycache')]).toEqual([[], false]);

    writeFiles(root, { 'later.key': '' });
    await commit(root);
    expect(alertsOf(root).slice(1)).toEqual([expect.stringMatching(/history: later.key \(may be a secret\)\. /)]);
    expect(git(root, 'status', '--porcelain')).toContain('?? .env');
  });

  test('but not what the user tracks, adds or un-ignores', async () => {
    const root = theirs({ '.env': '1', '.gitignore': '!a.pem\n!big\n!node_modules/\nmine\n' });
    writeFiles(root, { '.env': '2', 'a.pem': '', 'b.pem': '', 'node_modules/x': '', mine: '' });
    for (const file of ['big', 'own']) large(root, file);
    git(root, 'add', 'b.pem');
    await commit(root);
    expect(git(root, 'status', '--porcelain')).toBe('');
    expect(existsSync(join(root, 'state/evolve/left-out.json'))).toBe(false);
    expect(await secretsInHistory(root)).toEqual(['a.pem', 'b.pem', '.env']);
  });

  test.each([{ '.config/git/ignore': 'mine' }, { '.gitconfig': '[core]\nexcludesFile = ~/x', x: 'mine' }])(
    "and what the user's global ignore file lists: %j",
    async (files) => {
      vi.stubEnv('HOME', folderWith(files));
      vi.stubEnv('XDG_CONFIG_HOME', undefined);
      const root = writeFiles(theirs(), { mine: '', other: '' });
      await commit(root);
      expect(tracked(root)).toEqual(['other', 'own', 'prompts/a.md']);
    },
  );

  test('the store, even if it is un-ignored', async () => {
    const root = writeFiles(theirs({ '.gitignore': '!state/**\n' }), {
      'state/evolve/samples/x': '',
      'state/mine': '',
    });
    await commit(root);
    expect(tracked(root).filter((file) => file.startsWith('state'))).toEqual(['state/mine']);
  });
});

describe("the user's work in progress", () => {
  const stage = (root, file, text) => git(writeFiles(root, { [file]: text }), 'add', file);
  test.each([
    ['a staged version', (root) => stage(root, 'own', 'staged') + writeFiles(root, { own: 'tree' })],
    ['a staged new file', (root) => stage(root, 'new', 'staged') + writeFiles(root, { new: 'tree' })],
    ['a staged file that is gone', (root) => stage(root, 'own', 'staged') + rmSync(join(root, 'own'))],
    ['git rm --cached', (root) => git(root, 'rm', '--cached', 'own')],
    [
      'assume-unchanged',
      (root) => git(root, 'update-index', '--assume-unchanged', 'own') + writeFiles(root, { own: 'x' }),
    ],
    ['skip-worktree', (root) => git(root, 'update-index', '--skip-worktree', 'own') + rmSync(join(root, 'own'))],
  ])('%s is left as it is, and the rest is committed', async (_, prepare) => {
    const root = theirs();
    prepare(root);
    const state = () => [git(root, 'ls-files', '-sv', 'own', 'new'), git(root, 'status', '--porcelain')];
    const before = state();
    await commit(writeFiles(root, { 'prompts/a.md': 'two' }));
    expect(state()).toEqual(before);
    expect(git(root, 'show', '--format=%s', '--name-only')).toBe('Run a tool\n\nprompts/a.md');
  });

  function diverge(root) {
    git(root, 'checkout', '-b', 'other');
    git(writeFiles(root, { own: 'other\n' }), 'commit', '-am', 'Other');
    git(root, 'checkout', 'main');
  }
  function popIntoConflict(root) {
    git(writeFiles(root, { own: 'stashed\n' }), 'stash');
    git(writeFiles(root, { own: 'later\n' }), 'commit', '-am', 'Later');
    tries(root, 'stash', 'pop');
  }
  test.each([
    ['the conflict in own', popIntoConflict, ['checkout', 'HEAD', 'own']],
    [
      'the merge',
      (root) => diverge(root) + git(root, 'merge', '--no-ff', '--no-commit', 'other'),
      ['merge', '--abort'],
    ],
    ['the squash merge', (root) => diverge(root) + git(root, 'merge', '--squash', 'other'), ['commit', '-m', 'S']],
    ['HEAD is detached', (root) => git(root, 'checkout', '--detach'), ['checkout', 'main']],
  ])('commits wait for %s, and the user is told', async (cause, prepare, finish) => {
    const root = theirs();
    prepare(root);
    const before = [git(root, 'rev-parse', 'HEAD'), git(root, 'ls-files', '-s')];
    await commit(writeFiles(root, { 'prompts/a.md': 'two' }));
    expect([git(root, 'rev-parse', 'HEAD'), git(root, 'ls-files', '-s')]).toEqual(before);
    expect(alertsOf(root)).toEqual([expect.stringContaining(cause)]);
    git(root, ...finish);
    await commit(root);
    expect(git(root, 'show', 'HEAD:prompts/a.md')).toBe('two');
  });

  test.runIf(existsSync('/proc/self/cwd'))('a commit whose message is being written goes through', async () => {
    const root = theirs();
    stage(root, 'own', 'staged');
    const GIT_EDITOR = 'touch .git/open; while [ ! -e .git/go ]; do sleep 0.1; done; echo Mine >';
    const config = ['user.name=T', 'user.email=t@localhost', 'commit.gpgSign=false'].flatMap((each) => ['-c', each]);
    const mine = execa('git', [...config, 'commit'], { cwd: root, env: { GIT_EDITOR } });
    await until(() => existsSync(join(root, '.git/open')));
    await commit(root);
    writeFiles(root, { '.git/go': '' });
    await mine;
    expect(subjects(root)).toEqual(['Theirs', 'Mine']);
  });

  test('a submodule that is behind is not recorded as such', async () => {
    const root = theirs();
    git(root, '-c', 'protocol.file.allow=always', 'submodule', 'add', theirs(), 'sub');
    git(root, 'commit', '-m', 'Add');
    git(join(root, 'sub'), 'commit', '--allow-empty', '-m', 'Elsewhere');
    await commit(root);
    expect(subjects(root)).toEqual(['Theirs', 'Add']);
  });

  test('an index that a kill left behind is not taken for it', async () => {
    const root = theirs();
    copyFileSync(join(root, '.git/index'), join(root, '.git/old'));
    await commit(writeFiles(root, { own: 'two' }));
    renameSync(join(root, '.git/old'), join(root, '.git/index'));
    utimesSync(join(writeFiles(root, { '.git/index.lock': '', own: 'three' }), '.git/index.lock'), 0, 0);
    await commit(root);
    expect([git(root, 'show', 'HEAD:own'), git(root, 'status', '--porcelain')]).toEqual(['three', '']);
  });
});

test('files of any name are committed, renamed and removed, in a clone and in a linked work tree', async () => {
  const [clone, linked] = [scratchFolder(), scratchFolder()];
  git(clone, 'clone', theirs(), '.');
  git(clone, 'worktree', 'add', '-b', 'linked', linked);
  for (const root of [clone, linked]) {
    writeFiles(root, { ':(top)x': '', '*': '', 'a "b"\n\\é': '', ' -x ': '', 'dir/file': '' });
    if (process.platform === 'linux') writeFileSync(Buffer.from(`${root}/\xff`, 'latin1'), '');
    symlinkSync('nowhere', join(root, 'link'));
    git(root, 'mv', 'own', 'moved');
    await commit(root);
    for (const file of ['*', 'dir', 'moved']) rmSync(join(root, file), { recursive: true });
    await commit(writeFiles(root, { dir: '', 'moved/file': '' }));
    expect([subjects(root).length, git(root, 'status', '--porcelain')]).toEqual([4, '']);
  }
});

test('a first commit with nothing to take leaves what is staged alone', async () => {
  const root = folderWith({ 'prompts/a.md': 'staged' });
  git(root, 'init');
  git(root, 'add', '.');
  await commit(writeFiles(root, { 'prompts/a.md': 'tree' }));
  expect([subjects(root), tracked(root), git(root, 'show', ':prompts/a.md')]).toEqual([['initial'], [], 'staged']);
});

test('what changed while no hook or tool ran is committed as made by hand', async () => {
  const root = theirs({ 'notes/gone': '', 'notes/stays': '' });
  const { repository } = new Workspace(root);
  const activity = new Activity();
  repository.attributeBy(activity);
  rmSync(join(root, 'notes/gone'));
  writeFiles(root, { own: 'by hand' });
  await sleep(50);
  const end = activity.begin();
  writeFiles(root, { 'prompts/a.md': 'by a hook' });
  end();
  await repository.commit('Heartbeat');
  expect(git(root, 'log', '-2', '--format=%s', '--name-only').split(/\n+/)).toEqual([
    'Heartbeat',
    'prompts/a.md',
    'Record changes made by hand',
    'notes/gone',
    'own',
  ]);
});

describe('a replaced version can be got back', () => {
  const FILE = 'prompts/own.md';
  const commitOld = (root) => git(writeFiles(root, { [FILE]: 'old' }), 'add', '.') + git(root, 'commit', '-m', 'Old');
  test.each([
    ['is held', () => {}],
    ['is ignored', (root) => writeFiles(root, { '.gitignore': 'own.md' })],
    ['is assumed unchanged', (root) => commitOld(root) + git(root, 'update-index', '--assume-unchanged', FILE)],
    ['is staged', (root) => git(writeFiles(root, { [FILE]: 'staged' }), 'add', FILE)],
    ['has its line ends changed', (root) => writeFiles(root, { '.gitattributes': '* text' })],
    ['waits for a merge', (root) => commitOld(root) + writeFiles(root, { '.git/MERGE_HEAD': '' })],
    [
      'is in a nested repository',
      (root) => git(root, 'rm', '-r', 'prompts') + renameSync(theirs(), join(root, 'prompts')),
    ],
    ['has git turned off', (root) => writeFiles(root, { 'config/evolve.jsonc': { git_commit: false } })],
  ])('if it %s', async (how, prepare) => {
    const root = theirs();
    prepare(root);
    const { repository, versions } = new Workspace(root);
    writeFiles(root, { [FILE]: 'first\r\n' });
    for (const next of ['second\r\n', 'third\r\n']) {
      const before = Buffer.from(read(root, FILE));
      await repository.catchUp();
      await versions.secure(FILE, before);
      writeFiles(root, { [FILE]: next });
      await repository.commit('Edit');
      expect(String(await versions.before(FILE, Buffer.from(next))).trim()).toBe(String(before).trim());
    }
    const copies = await Promise.all(versions.copies.list(FILE).map(({ id }) => versions.at(FILE, id)));
    expect(copies.map(String)).toEqual(how === 'is held' ? [] : ['second\r\n', 'first\r\n']);
  });
});
