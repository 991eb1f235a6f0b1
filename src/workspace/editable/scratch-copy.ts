import { constants } from 'node:fs';
import { copyFile, lstat, mkdir, mkdtemp, open, readdir, readlink, realpath, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative, sep } from 'node:path';
import { execa } from 'execa';
import { codeOf } from '../../support/errors.js';
import { firstBytes, isCompiled } from '../../support/files.js';
import { formatSize, limits } from '../../support/limits.js';
import { isAlive } from '../../support/processes.js';
import { isFollowedLink } from '../data-folders.js';
import { STORE_FOLDER } from '../locate.js';
import { readSettings } from '../settings/read-settings.js';

export const SCRATCH_PREFIX = 'opencode-evolve-scratch-';
const AT_ONCE = 16;
/** A file that vanished, can't be read or is a broken link is left out. */
const SKIPPED = ['ENOENT', 'EACCES', 'ELOOP', 'ENOTDIR'];

/** Makes an empty folder for a scratch copy, and removes those that killed processes left. */
export async function makeScratch(): Promise<string> {
  const folder = await realpath(tmpdir());
  for (const name of await readdir(folder)) {
    const pid = name.startsWith(SCRATCH_PREFIX) ? Number.parseInt(name.slice(SCRATCH_PREFIX.length), 10) : 0;
    if (pid && !isAlive(pid)) await rm(join(folder, name), { recursive: true, force: true }).catch(() => {});
  }
  return mkdtemp(join(folder, `${SCRATCH_PREFIX}${process.pid}-`));
}

export async function removeScratch(scratch: string): Promise<void> {
  const remove = (): Promise<void> => rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  // A test may have left a folder that is not writable.
  await remove().catch(() => execa('chmod', ['-R', 'u+rwx', scratch]).then(remove));
}

/**
 * Copies a workspace, without `.git` and the plugin's store, so that nothing written in the copy reaches a real file.
 * A link within the workspace points into the copy. What a link to the outside points at is copied, except a compiled
 * program, such as a virtual environment's interpreter, which may work only where it is. `only` names the entries
 * of the workspace's top folder to copy.
 *
 * Where hooks are fully confined, a link that one of them may have made stays a link, so that the copy shows no more than
 * the workspace does.
 */
export async function copyWorkspace(
  workspace: string,
  scratch: string,
  signal?: AbortSignal,
  only?: string[],
): Promise<void> {
  const root = await realpath(workspace);
  const { confine, hook_grants } = readSettings(root).settings;
  const isConfined =
    process.platform === 'linux' &&
    [confine, ...Object.values(hook_grants).map((grant) => grant.confine)].includes('full');
  /** Each real folder that is being copied, and its copy. */
  const trees = new Map([[root, scratch]]);
  const queue: Array<[string, string]> = [];
  let files = 0;
  let bytes = 0;

  async function enqueue(from: string, to: string, names?: string[]): Promise<void> {
    for (const name of names ?? (await readdir(from))) {
      const path = join(from, name);
      if (name !== '.git' && path !== scratch && path !== join(root, STORE_FOLDER)) queue.push([path, join(to, name)]);
    }
  }

  async function copy(from: string, to: string): Promise<void> {
    const stats = await lstat(from);
    bytes += stats.size;
    if (++files > limits.scratchFiles || bytes > limits.scratchBytes) {
      throw new Error(
        `The workspace, with what it links to, has more than ${limits.scratchFiles} files or ${formatSize(limits.scratchBytes)}.`,
      );
    }
    if (stats.isSymbolicLink()) await copyLink(await realpath(from), to);
    else if (stats.isFile())
      await (isConfined ? copyUnswapped(from, to) : copyFile(from, to, constants.COPYFILE_FICLONE));
    else if (stats.isDirectory()) await mkdir(to).then(() => enqueue(from, to));
  }

  async function copyLink(target: string, to: string): Promise<void> {
    const stats = await lstat(target);
    const tree = [...trees].find(([real]) => target === real || target.startsWith(real + sep));
    if (tree) return symlink(relative(dirname(to), join(tree[1], relative(tree[0], target))) || '.', to);
    if (isConfined && !isFollowedLink(relative(scratch, to))) return symlink(target, to);
    if (stats.isFile() && basename(dirname(to)) !== 'hooks' && isCompiled(firstBytes(target)))
      return symlink(target, to);
    if (stats.isDirectory()) trees.set(target, to);
    return copy(target, to);
  }

  await enqueue(root, scratch, only);
  while (queue.length > 0) {
    signal?.throwIfAborted();
    const outcomes = await Promise.allSettled(queue.splice(-AT_ONCE).map(([from, to]) => copy(from, to)));
    for (const outcome of outcomes) {
      if (outcome.status === 'rejected' && !SKIPPED.includes(codeOf(outcome.reason) ?? '')) throw outcome.reason;
    }
  }
}

/** Copies a file unless a running hook has put a link in its place, or in that of a folder above it. */
async function copyUnswapped(from: string, to: string): Promise<void> {
  const handle = await open(from, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const opened = `/proc/self/fd/${handle.fd}`;
    if ((await readlink(opened)) === from && (await handle.stat()).isFile())
      await copyFile(opened, to, constants.COPYFILE_FICLONE);
  } finally {
    await handle.close();
  }
}
