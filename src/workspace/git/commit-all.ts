import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type ChangedFile, isStaged, pathOf, readStatus, type Status, statsOf } from './changes.js';
import { chooseFiles, type LeftOut } from './choose-files.js';
import { commitFiles, runGitOnFiles } from './commit-files.js';
import { excludeRuntimeFiles, writeExcludes } from './excludes.js';
import {
  clearStaleLocks,
  findObstacle,
  gitFolder,
  gitLocks,
  isUserCommitting,
  UNFINISHED_COMMIT,
} from './obstacles.js';
import { failedWith, runGit } from './run-git.js';

export const BY_HAND = 'Record changes made by hand';

export interface Cause {
  /** A function is given the times at which the commit's files were changed. */
  subject: string | ((changeTimes: number[]) => string);
  body?: string;
  /** Whether the cause made the change that this file had at this time. Other changes are committed first, as made by hand. */
  covers?(time: number, file: string): boolean;
}

export type CommitOutcome =
  /** What the user must do before anything can be committed. */
  { obstacle: string } | { leftOut: LeftOut[]; ignored: string[]; excludes: string };

/** Commits the changes in the workspace that are ours to commit, if there are any. */
export async function commitAll(
  root: string,
  cause: Cause,
  usersExcludes: () => Promise<string>,
): Promise<CommitOutcome> {
  const wasKilled = await clearStaleLocks(root);
  if (!existsSync(join(root, '.git'))) await initialise(root);
  if (!existsSync(gitFolder(root))) throw new Error(`.git points at ${gitFolder(root)}, which does not exist`);
  await excludeRuntimeFiles(root);
  const excludes = await writeExcludes(root, await usersExcludes());
  // A crash during `git init` leaves half a repository, which another `git init` completes.
  const status = (): Promise<Status> =>
    readStatus(root, excludes).catch(async (error: unknown) => {
      if (!failedWith(error, 'no repository')) throw error;
      await initialise(root);
      return readStatus(root, excludes);
    });

  let state = await status();
  const hasStaged = state.entries.some(isStaged);
  const obstacle = await findObstacle(root, state);
  if (obstacle) return { obstacle };
  if (await isUserCommitting(root, hasStaged || gitLocks(root).length > 0)) return { obstacle: UNFINISHED_COMMIT };
  if (hasStaged && wasKilled) state = await mendIndex(root, state).then(status);

  const { chosen, leftOut } = await chooseFiles(root, excludes, state.entries);
  if (state.isUnborn) await commitFiles(root, chosen, { subject: 'initial' }, '--allow-empty');
  else {
    const caused = new Set(chosen.filter((entry) => cause.covers?.(changeTime(root, entry), entry.name) ?? true));
    const byHand = chosen.filter((entry) => !caused.has(entry));
    if (byHand.length > 0) await commitFiles(root, byHand, { subject: BY_HAND });
    const { subject, body } = cause;
    const named = typeof subject === 'string' ? subject : subject([...caused].map((entry) => changeTime(root, entry)));
    if (caused.size > 0) await commitFiles(root, [...caused], { subject: named, body });
  }
  return { leftOut, excludes, ignored: state.entries.flatMap(({ code, name }) => (code === '!!' ? name : [])) };
}

function initialise(root: string): Promise<string> {
  return runGit(root, 'init', '--initial-branch=main');
}

/** When a file was last changed. For a file that is gone, the nearest folder that is left tells. */
function changeTime(root: string, entry: ChangedFile): number {
  let stats = statsOf(pathOf(root, entry));
  for (let path = join(root, entry.name); !stats; stats = statsOf(path)) path = dirname(path);
  return stats.ctimeMs;
}

/** A commit that was killed before it wrote the index leaves old versions there, which look staged. This resets them. */
async function mendIndex(root: string, { isUnborn, entries }: Status): Promise<void> {
  if (isUnborn) return;
  const names = async (...args: string[]) =>
    (await runGit(root, ...args, '--no-renames', '--name-only', '-z')).split('\0');
  const committed = new Set(await names('show', '--format=', '--author=opencode-evolve', 'HEAD'));
  const before = await names('diff', '--cached', 'HEAD~1').catch(() => names('diff', '--cached', '--diff-filter=M'));
  const ours = entries.filter((entry) => isStaged(entry) && committed.has(entry.name));
  const stale = ours.filter(({ name }) => !before.includes(name));
  if (stale.length > 0) await runGitOnFiles(root, stale, 'reset', 'HEAD');
}
