import { describe, expect, test } from 'vitest';
import { isSecret } from '../../src/support/file-names.js';
import { isVisibleName } from '../../src/support/files.js';
import { findHooks } from '../../src/workspace/editable/find-hooks.js';
import { secretsInHistory } from '../../src/workspace/git/secrets.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { alertsOf, folderWith, git } from '../support/scratch.js';

/** The names that editors, merges and syncs give to another version of a file. */
function leftoversOf(name) {
  const [, stem, extension = ''] = /^(.+?)(\.\w+)?$/.exec(name);
  const hidden = name.replace(/^\.?/, '.');
  const suffixes = '~ .~2~ .swp .bak .bak2 .orig .rej .save .save.1 .tmp .tmp.42.7 .crswap ___jb_tmp___ ___jb_old___';
  const infixes = ['_BACKUP_123', '_LOCAL_9', '.sync-conflict-20260101-120000-ABC', ' (conflicted copy 2026-01-01)'];
  return [
    ...[`#${name}#`, `.#${name}`, `${hidden}.swp`, `${hidden}.swo`, `${hidden}.un~`, `${hidden}.kate-swp`],
    ...suffixes.split(' ').map((suffix) => name + suffix),
    ...infixes.map((infix) => stem + infix + extension),
  ];
}

/** The names that people and file managers give to a copy. */
function copiesOf(name) {
  const [, stem, extension = ''] = /^(.+?)(\.\w+)?$/.exec(name);
  return [
    ...['.old', '-old', '_backup', '.1', '.2026-01-31', '.bak~', ' copy', '.gz'].map((suffix) => name + suffix),
    ...[' copy', ' copy 2', ' (1)', ' - Copy', '.old', '_backup'].map((infix) => stem + infix + extension),
    `Copy of ${name}`,
  ];
}

const filesNamed = (names, text = 'x') => Object.fromEntries(names.map((name) => [name, text]));

describe('a backup or a copy of a secret', () => {
  const copies = ['.env', 'auth.json', 'server.key', 'work_rsa', '.netrc', 'kubeconfig']
    .flatMap((name) => [...leftoversOf(name), ...copiesOf(name)])
    .concat('.ssh.bak/config', 'notes/.aws copy/config');
  const ordinary = [
    '.env.example',
    'id_rsa.pub',
    'auth.js',
    'tokens-1.json',
    'key.md',
    'notes (1).md',
    'prompts/a.bak',
  ];

  test('is a secret, and a copy of anything else is not', () => {
    expect(copies.filter((name) => !isSecret(name))).toEqual([]);
    expect([...ordinary, ...leftoversOf('a.md'), ...copiesOf('a.md'), '...', '~'].filter(isSecret)).toEqual([]);
  });

  test('is not committed, and is found in a history that has it', async () => {
    const root = folderWith(filesNamed([...copies, ...ordinary, 'a.md~', '#a.md#', '.a.md.swp']));
    await new Workspace(root).repository.commit('Change');
    expect(git(root, 'ls-files', '-z').split('\0').filter(Boolean)).toEqual(ordinary.toSorted());
    expect(alertsOf(root)).toEqual([expect.stringContaining('(may be a secret)')]);
    git(root, 'add', '--all');
    git(root, 'commit', '-m', 'By hand');
    expect(new Set(await secretsInHistory(root))).toEqual(new Set(copies));
  });

  test('is committed if the owner lists it with !', async () => {
    const root = folderWith({
      ...filesNamed(['prompts/a.md', 'auth.json.old', '.ssh/config']),
      '.gitignore': '!*.old\n!.ssh/',
    });
    await new Workspace(root).repository.commit('Change');
    expect(git(root, 'status', '--porcelain')).toBe('');
  });
});

test("no editor's file is a hook, a job or a prompt", () => {
  const hooks = ['a.sh', 'backup.sh', 'db.backup', 'save', 'tmp.py'];
  const names = [...hooks, ...leftoversOf('a.sh'), ...leftoversOf('save'), 'a.sh.old', '4913'];
  const root = folderWith(
    filesNamed(
      names.map((name) => `hooks/${name}`),
      '#!/bin/sh',
    ),
  );
  expect(findHooks(root).map(({ file }) => file)).toEqual(hooks);
  expect(['a.md', '~$a.md', ...leftoversOf('a.md')].filter(isVisibleName)).toEqual(['a.md']);
});
