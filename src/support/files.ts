import { createHash, randomBytes } from 'node:crypto';
import {
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  type Stats,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { writeFile } from 'atomically';
import { ifPresent } from './errors.js';
import { isLeftover } from './file-names.js';
import { formatSize } from './limits.js';

/** A temporary file's name starts with a dot, so that one left by a crash is never taken for a hook. */
export const TEMPORARY_PREFIX = '.evolve-tmp-';

/** Replaces a file in one step, keeping its mode unless one is given. */
export function writeAtomically(path: string, data: string | Uint8Array, mode?: number): Promise<void> {
  // A nearly full disk cuts a write short, and the library notices that only if the data comes from a stream.
  return writeFile(path, Readable.from([Buffer.from(data)]) as never, {
    mode,
    timeout: 1000,
    tmpCreate: temporaryBeside,
  });
}

export function writeAtomicallySync(path: string, data: string): void {
  const temporary = temporaryBeside(path);
  writeFileSync(temporary, data, { mode: statOf(path)?.mode });
  renameSync(temporary, path);
}

export function temporaryBeside(path: string): string {
  return join(dirname(path), TEMPORARY_PREFIX + randomBytes(6).toString('hex'));
}

/** Follows symlinks. Gives `undefined` for whatever can't be reached, so that one bad entry does not hide the others. */
export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Differs whenever the file was written, replaced or had its mode changed. */
export function signatureOf(stats: Stats | undefined): string {
  return stats ? `${stats.ino}:${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` : 'missing';
}

export function hashOf(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex');
}

/** A folder's entries in alphabetical order, the same in every locale; none if the folder is missing. */
export function namesIn(folder: string): string[] {
  const order = (a: string, b: string): number => Number(a > b) - Number(a < b);
  return (ifPresent(() => readdirSync(folder)) ?? []).sort(
    (a, b) => order(a.toLowerCase(), b.toLowerCase()) || order(a, b),
  );
}

/** Reads a regular file, refusing one above `limit` and anything, such as a pipe, that could block. */
export function readLimited(path: string, limit: number): Buffer {
  const stats = statSync(path);
  if (!stats.isFile()) throw new Error('it is not a regular file');
  if (stats.size > limit) throw new Error(`it is larger than ${formatSize(limit)}`);
  return readFileSync(path);
}

/** False for hidden files, `__` helpers and what editors leave behind. */
export function isVisibleName(name: string): boolean {
  return !/^(\.|__)/.test(name) && !isLeftover(name);
}

/** Whether a file's content is an ELF or Mach-O program. */
export function isCompiled(content: Buffer): boolean {
  return ['7f454c46', 'cffaedfe', 'cafebabe'].includes(content.subarray(0, 4).toString('hex'));
}

export function firstBytes(path: string): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const buffer = Buffer.alloc(512);
    return buffer.subarray(0, readSync(descriptor, buffer));
  } finally {
    closeSync(descriptor);
  }
}

/** On macOS and Windows, names that differ only in case or in how an accent is encoded are the same file. */
export function foldedName(name: string): string {
  return name.normalize().toLowerCase();
}
