import { lstatSync, mkdirSync, readlinkSync, realpathSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { SavedFile } from '../../machines/hook-edit/edit.js';
import { ifPresent } from '../../support/errors.js';
import { readLimited, statOf, temporaryBeside, writeAtomically } from '../../support/files.js';
import { limits } from '../../support/limits.js';

/** Takes all that `restoreFile` needs of a file. Gives `undefined` if there is no regular file that can be read. */
export function saveFile(root: string, file: string): SavedFile | undefined {
  const path = join(root, file);
  try {
    const content = readLimited(path, limits.editableFile).toString('base64');
    const link = lstatSync(path).isSymbolicLink()
      ? { text: readlinkSync(path), target: realpathSync(path) }
      : undefined;
    return { content, mode: (statOf(path)?.mode ?? 0) & 0o7777, link };
  } catch {
    return undefined;
  }
}

/** Makes a file as it was when it was saved, whatever has taken its place. It writes through no link but the saved one. */
export async function restoreFile(root: string, file: string, { content, mode, link }: SavedFile): Promise<void> {
  const path = join(root, file);
  await replace(link?.target ?? path, (temporary) => writeAtomically(temporary, Buffer.from(content, 'base64'), mode));
  if (link) await replace(path, async (temporary) => symlinkSync(link.text, temporary));
}

async function replace(path: string, make: (temporary: string) => Promise<void>): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  const temporary = temporaryBeside(path);
  try {
    await make(temporary);
    if (ifPresent(() => lstatSync(path))?.isDirectory()) renameSync(path, `${path}.${Date.now()}.bak`);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
