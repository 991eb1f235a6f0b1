import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ifPresent } from '../../support/errors.js';
import { namesIn, statOf } from '../../support/files.js';
import { oneLine } from '../../support/strings.js';
import { isUnmerged, type Status } from './changes.js';
import { runGit } from './run-git.js';
import { runningGits } from './running-gits.js';

// An obstacle is something that the user has half done, and that a commit of ours would spoil. Each is given as the
// end of the sentence "Commits wait until you ...".

export const UNFINISHED_COMMIT = 'finish the commit that you are writing';

/** The operations that git marks with a file or a folder, however it stores its refs. */
const MARKER_FILES = {
  MERGE_HEAD: 'merge',
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  SQUASH_MSG: 'squash merge',
  BISECT_LOG: 'bisect',
};

/** The operations that git marks with a ref, which has no file in a reftable repository. */
const MARKER_REFS = { CHERRY_PICK_HEAD: 'cherry-pick', REVERT_HEAD: 'revert' };

/** A lock that no git is running for counts as stale after this long. */
const STALE_WITHOUT_GIT = 2000;
/** Where it is unknown whether a git is running for a lock, only its age can tell. */
const STALE_BY_AGE = 600_000;
/** Where processes can't be listed, an unfinished commit message is taken to be in an editor for this long. */
const LONGEST_EDITING = 3_600_000;
const LOCK_PATIENCE = 5000;

/** The repository's own folder, which for a linked work tree or a submodule is not `.git`. */
export function gitFolder(root: string): string {
  const dotGit = join(root, '.git');
  if (!statOf(dotGit)?.isFile()) return dotGit;
  return resolve(root, readFileSync(dotGit, 'utf8').replace('gitdir:', '').trim());
}

/** Finds a merge or the like that is under way, a conflict, or a detached HEAD, on which our commits would get lost. */
export async function findObstacle(root: string, { isDetached, entries }: Status): Promise<string | undefined> {
  const operation = await operationInProgress(root);
  if (operation) return `finish or abort the ${operation} in progress`;
  const conflict = entries.find(isUnmerged);
  if (conflict) return `resolve the conflict in ${oneLine(conflict.name)}`;
  return isDetached ? 'check out a branch: HEAD is detached' : undefined;
}

async function operationInProgress(root: string): Promise<string | undefined> {
  const hasFile = (name: string): boolean => existsSync(join(gitFolder(root), name));
  const hasRef = async (...names: string[]): Promise<boolean> =>
    Number(await runGit(root, 'rev-list', '--count', '--no-walk', '--ignore-missing', ...names, '--')) > 0;
  const marked = Object.entries(MARKER_FILES).find(([name]) => hasFile(name));
  if (marked) return marked[1];
  if (await hasRef(...Object.keys(MARKER_REFS))) {
    for (const [name, operation] of Object.entries(MARKER_REFS)) if (await hasRef(name)) return operation;
  }
  return hasFile('sequencer') ? 'cherry-pick or revert' : undefined;
}

/** The lock files that would stop a commit. */
export function gitLocks(root: string): string[] {
  const folder = gitFolder(root);
  return [folder, join(folder, 'refs/heads'), join(folder, 'reftable')].flatMap((each) =>
    namesIn(each)
      .filter((name) => name.endsWith('.lock'))
      .map((name) => join(each, name)),
  );
}

/** Waits a little for another git to finish, and removes the locks that a killed one left. True if it removed any. */
export async function clearStaleLocks(root: string): Promise<boolean> {
  let removed = false;
  for (const deadline = performance.now() + LOCK_PATIENCE; performance.now() < deadline; await sleep(100)) {
    const locks = gitLocks(root);
    // A `git commit -a` holds the index lock for as long as the user types.
    if (locks.length === 0 || (await isUserCommitting(root))) break;
    const gits = await runningGits(root);
    if (gits?.isExact && gits.commands.length > 0) continue;
    const age = gits?.commands.length === 0 ? STALE_WITHOUT_GIT : STALE_BY_AGE;
    const stale = locks.filter((lock) => Math.abs(Date.now() - (statOf(lock)?.mtimeMs ?? Date.now())) > age);
    for (const lock of stale) rmSync(lock, { force: true });
    removed ||= stale.length > 0;
  }
  return removed;
}

/**
 * Whether a `git commit` of the user's is under way. A plain one holds no lock while its editor is open, and fails if
 * the branch has moved by then. With `mayRunHooks`, one that has not written its message yet is looked for too.
 */
export async function isUserCommitting(root: string, mayRunHooks = false): Promise<boolean> {
  const timeOf = (name: string): number => statOf(join(gitFolder(root), name))?.mtimeMs ?? 0;
  const writtenAt = timeOf('COMMIT_EDITMSG');
  // A message that no commit has followed is in an editor, or its commit was aborted.
  const hasOpenMessage = writtenAt > Math.max(...['logs/HEAD', 'refs/heads', 'reftable/tables.list'].map(timeOf));
  if (!hasOpenMessage && !mayRunHooks) return false;
  const gits = await runningGits(root);
  if (gits) return (gits.isExact || hasOpenMessage) && gits.commands.some((args) => args.includes('commit'));
  // A commit of ours that failed leaves its message too, but not git's comments for the editor.
  const message = ifPresent(() => readFileSync(join(gitFolder(root), 'COMMIT_EDITMSG'), 'utf8')) ?? '';
  return hasOpenMessage && Date.now() - writtenAt < LONGEST_EDITING && /(^|\n)[#;]\s|^\s*$/.test(message);
}
