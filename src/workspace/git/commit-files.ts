import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { plainText } from '../../support/plain-text.js';
import { cutMiddle, oneLine } from '../../support/strings.js';
import { type ChangedFile, pathOf, statsOf } from './changes.js';
import { gitFolder } from './obstacles.js';
import { failedWith, runGit, runGitWith } from './run-git.js';

/** git matches each path that it is given against each that it tracks, so a much longer list would take minutes. */
const PATHS_AT_ONCE = 5000;

/** Names each file to `git commit --only`, so that nothing else in the user's index is touched, and a failure stages nothing. */
export async function commitFiles(
  root: string,
  entries: ChangedFile[],
  { subject, body }: { subject: string; body?: string },
  ...flags: string[]
): Promise<void> {
  const message = [oneLine(subject, 100), body && plainText(cutMiddle(body, 2000))].filter(Boolean).join('\n\n');
  const commit = ['commit', '--no-verify', '--cleanup=whitespace', `--message=${message}`, ...flags];
  const displaced = entries.filter((entry) => entry.code.includes('D') && statsOf(pathOf(root, entry)));
  if (displaced.length > 0) await commitRemoval(root, displaced, commit);

  const rest = entries.filter((entry) => !displaced.includes(entry));
  const refusals: unknown[] = [];
  for (let at = 0; at === 0 || at < rest.length; at += PATHS_AT_ONCE) {
    const batch = await addNewFiles(root, rest.slice(at, at + PATHS_AT_ONCE), (error) => refusals.push(error));
    if (batch.length === 0 && entries.length > 0) continue;
    await runGitOnFiles(root, batch, ...commit, '--only').catch((error: unknown) => {
      if (!failedWith(error, 'nothing to commit')) throw error;
    });
  }
  if (refusals.length > 0) throw refusals[0];
}

export async function runGitOnFiles(root: string, entries: ChangedFile[], ...args: string[]): Promise<void> {
  const list = join(gitFolder(root), 'evolve-paths');
  await writeFile(list, entries.map(({ quoted }) => `${quoted}\n`).join(''));
  await runGit(root, ...args, `--pathspec-from-file=${list}`).finally(() => rm(list, { force: true }));
}

/** Adds the new files to the index, and gives the entries that git now knows. A file that it refuses, or that has vanished, must not keep the others out. */
async function addNewFiles(
  root: string,
  entries: ChangedFile[],
  onRefusal: (error: unknown) => void,
): Promise<ChangedFile[]> {
  const isNew = ({ code }: ChangedFile): boolean => code === '??';
  if (!entries.some(isNew)) return entries;
  try {
    await runGitOnFiles(
      root,
      entries.filter(isNew),
      'add',
      '--intent-to-add',
      '--force',
      '--verbose',
      '--ignore-errors',
    );
    return entries;
  } catch (error) {
    onRefusal(error);
    const known = new Set((await runGit(root, 'ls-files', '-z')).split('\0'));
    return entries.filter((entry) => !isNew(entry) || known.has(entry.name));
  }
}

/** `--only` can't remove a file whose path still leads somewhere, as when a folder has taken its place. */
async function commitRemoval(root: string, entries: ChangedFile[], commit: string[]): Promise<void> {
  const index = join(gitFolder(root), 'evolve-index');
  const remove = ['update-index', '--force-remove', '--', ...entries.map(({ name }) => name)];
  try {
    await runGit(root, ...remove);
    for (const args of [['read-tree', 'HEAD'], remove, commit]) await runGitWith(root, { index }, args);
  } finally {
    await rm(index, { force: true });
  }
}
