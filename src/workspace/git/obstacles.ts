import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { namesIn, statOf } from '../files.js';

const OPERATIONS = {
  MERGE_HEAD: 'merge',
  'rebase-merge': 'rebase',
  'rebase-apply': 'rebase',
  CHERRY_PICK_HEAD: 'cherry-pick',
  REVERT_HEAD: 'revert',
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

/** The name of what the user has half done, which a commit of ours would spoil. */
export function operationInProgress(root: string): string | undefined {
  const folder = gitFolder(root);
  return Object.entries(OPERATIONS).find(([marker]) => existsSync(join(folder, marker)))?.[1];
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

/** Waits a little for another git to finish, and removes the locks that a killed one left. */
export async function clearStaleLocks(root: string): Promise<void> {
  for (const deadline = performance.now() + PATIENCE; performance.now() < deadline; await sleep(100)) {
    const locks = gitLocks(root);
    if (locks.length === 0) return;
    if (isGitRunningIn(root)) continue;
    for (const lock of locks) {
      if (Math.abs(Date.now() - (statOf(lock)?.mtimeMs ?? Date.now())) > STALE_AFTER) rmSync(lock, { force: true });
    }
  }
}

/** A `git commit` that waits for its editor holds the index lock for as long as the user types. */
function isGitRunningIn(root: string): boolean {
  if (!CAN_LIST_PROCESSES) return false;
  const real = realpathSync(root);
  return readdirSync('/proc').some((pid) => {
    try {
      return readFileSync(`/proc/${pid}/comm`, 'utf8') === 'git\n' && readlinkSync(`/proc/${pid}/cwd`) === real;
    } catch {
      return false;
    }
  });
}
