import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { oneLine } from '../../support/strings.js';
import { namesIn, statOf } from '../files.js';
import { isUnmerged, type Status } from './changes.js';

const OPERATIONS = {
  MERGE_HEAD: 'merge',
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
  sequencer: 'cherry-pick or revert',
  SQUASH_MSG: 'squash merge',
  BISECT_LOG: 'bisect',
};

/** Where running processes can be listed, a lock with no git behind it is stale soon. Elsewhere only age tells. */
const CAN_LIST_PROCESSES = existsSync('/proc/self/cwd');
const STALE_AFTER = CAN_LIST_PROCESSES ? 2000 : 600_000;
const PATIENCE = 5000;

/** The repository's own folder, which for a linked work tree or a submodule is not `.git`. */
export function gitFolder(root: string): string {
  const dotGit = join(root, '.git');
  if (!statOf(dotGit)?.isFile()) return dotGit;
  return resolve(root, readFileSync(dotGit, 'utf8').replace('gitdir:', '').trim());
}

/** What the user has half done, which a commit of ours would spoil. It completes "Commits wait until you ...". */
export function operationInProgress(root: string): string | undefined {
  const folder = gitFolder(root);
  const name = Object.entries(OPERATIONS).find(([marker]) => existsSync(join(folder, marker)))?.[1];
  return name && `finish or abort the ${name} in progress`;
}

/** The same for what only the status shows. Commits on no branch would be lost, with the changes, at the next checkout. */
export function obstacleIn({ isDetached, entries }: Status): string | undefined {
  const conflict = entries.find(isUnmerged);
  if (conflict) return `resolve the conflict in ${oneLine(conflict.name)}`;
  return isDetached ? 'check out a branch: HEAD is detached' : undefined;
}

/** The lock files that would stop a commit. */
export function gitLocks(root: string): string[] {
  const folder = gitFolder(root);
  return [folder, join(folder, 'refs/heads')].flatMap((each) =>
    namesIn(each)
      .filter((name) => name.endsWith('.lock'))
      .map((name) => join(each, name)),
  );
}

/** Waits a little for another git to finish, and removes the locks that a killed one left. True if it removed any. */
export async function clearStaleLocks(root: string): Promise<boolean> {
  let removed = false;
  for (const deadline = performance.now() + PATIENCE; performance.now() < deadline; await sleep(100)) {
    const locks = gitLocks(root);
    if (locks.length === 0) break;
    // A `git commit -a` that waits for its editor holds the index lock for as long as the user types.
    if (gitsRunningIn(root).length > 0) continue;
    const stale = locks.filter((lock) => Math.abs(Date.now() - (statOf(lock)?.mtimeMs ?? Date.now())) > STALE_AFTER);
    for (const lock of stale) rmSync(lock, { force: true });
    removed ||= stale.length > 0;
  }
  return removed;
}

/** A plain `git commit` holds no lock while its editor is open, and fails if the branch has moved by then. */
export function isUserCommitting(root: string): boolean {
  return gitsRunningIn(root).some((args) => args.includes('commit'));
}

/** The arguments of each. */
function gitsRunningIn(root: string): string[][] {
  if (!CAN_LIST_PROCESSES) return [];
  const real = realpathSync(root);
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const isOne = readFileSync(`/proc/${pid}/comm`, 'utf8') === 'git\n' && readlinkSync(`/proc/${pid}/cwd`) === real;
      return isOne ? [readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')] : [];
    } catch {
      return [];
    }
  });
}
