import { accessSync, constants, existsSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, ifPresent } from '../support/errors.js';
import { isWorkspace } from './locate.js';

/** The system calls that write to an open file. Their errors name no path. */
const WRITES = ['write', 'writev', 'fsync', 'fdatasync', 'ftruncate', 'close'];

/**
 * Says what is wrong with the workspace's storage as a whole, if that is why `error` was thrown. It goes by the error's
 * code and path and never by its words, since a provider or a hook may speak of a quota or a permission too.
 */
export function storageFault(root: string, error: unknown): string | undefined {
  if (!isWorkspace(root)) return 'it is gone';
  const { path, syscall = '', cause } = (error ?? {}) as NodeJS.ErrnoException;
  const code = codeOf(error) ?? '';
  const isOurFile = typeof path === 'string' && !String(syscall).startsWith('spawn') && isInside(root, path);
  if (isOurFile || (path === undefined && WRITES.includes(syscall))) {
    if (code === 'ENOSPC' || code === 'EDQUOT') return 'the disk is full';
    if (code === 'EROFS') return 'it is read-only';
  }
  // One file that is not ours to read or write says nothing about the others.
  if (isOurFile && (code === 'EACCES' || code === 'EPERM') && !isWritable(dirname(path))) return 'it is read-only';
  return cause instanceof Error && cause !== error ? storageFault(root, cause) : undefined;
}

function isInside(root: string, path: string): boolean {
  return [root, ifPresent(() => realpathSync(root)) ?? root].some((folder) => `${path}/`.startsWith(`${folder}/`));
}

/** A folder that has yet to be made is as writable as the nearest one above it. */
function isWritable(folder: string): boolean {
  if (!existsSync(folder)) return isWritable(dirname(folder));
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
