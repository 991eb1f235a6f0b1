import { lstatSync, mkdirSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ifPresent, messageOf } from '../../support/errors.js';
import { readLimited, statOf, temporaryBeside, writeAtomically } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { choices, oneLine } from '../../support/strings.js';
import { findHooks } from './find-hooks.js';
import { promptFiles } from './prompts.js';

export type Kind = 'hook' | 'prompt';

/** A hook or a prompt that the builtin tools may reach. */
export interface Editable {
  kind: Kind;
  name: string;
  /** `hooks/x` or `prompts/y`. */
  file: string;
  path: string;
}

export function listEditable(root: string, kind: Kind): string[] {
  return kind === 'hook' ? findHooks(root).map(({ file }) => file) : promptFiles(root);
}

/** Only a name from the folder's own listing is accepted, so no spelling reaches outside it or past a permission pattern. */
export function findEditable(root: string, kind: Kind, name: string, ifMissing = ''): Editable {
  const names = listEditable(root, kind);
  const target = toEditable(root, `${kind}s/${name}`);
  const { file, path } = target;
  if (names.includes(name)) {
    if (dirname(realpathSync(path)) === realpathSync(dirname(path))) return target;
    throw new Error(`${file} is a symlink that leads out of ${kind}s/. Only the user can read or change it.`);
  }
  const shown = JSON.stringify(oneLine(name, 100));
  const isBare = /^[^/\\\0]{1,255}$/.test(name) && name !== '..';
  const why = !isBare
    ? `${shown} is not a bare filename.`
    : statOf(path)?.isFile()
      ? `${shown} is not a ${kind}: it is hidden, a leftover, or has no run bit.`
      : `There is no ${kind} ${shown}${ifMissing}.`;
  throw new Error(`${why} The ${kind}s are: ${choices(name, names)}.`);
}

/** Checks nothing, so `file` must be one that `findEditable` has accepted. */
export function toEditable(root: string, file: string): Editable {
  const kind = file.startsWith('hooks/') ? 'hook' : 'prompt';
  return { kind, name: file.slice(`${kind}s/`.length), file, path: join(root, file) };
}

/** Takes `hooks/x` or `prompts/y`. */
export function findEditableByPath(root: string, file: string): Editable {
  return findEditable(root, ...splitPath(file));
}

export function splitPath(file: string): [kind: Kind, name: string] {
  const [, kind, name] = /^(hook|prompt)s\/(.*)$/s.exec(file) ?? [];
  if (name === undefined) throw new Error('"file" must be hooks/<name> or prompts/<name>.');
  return [kind as Kind, name];
}

export function readEditable({ file, path }: Editable): Buffer {
  try {
    return readLimited(path, limits.editableFile);
  } catch (error) {
    throw new Error(`${file} can't be read: ${messageOf(error)}.`);
  }
}

/** Gives `undefined` for a file that is gone, or is no longer one that the tools reach. */
export function contentOf(root: string, file: string): Buffer | undefined {
  try {
    return readEditable(findEditableByPath(root, file));
  } catch {
    return undefined;
  }
}

/** Writing through a link would change a file that permission was not asked for. */
export function assertWritable({ file, path }: Editable): void {
  if (ifPresent(() => lstatSync(path))?.isSymbolicLink())
    throw new Error(`${file} is a symlink. Change the file that it points to.`);
}

/**
 * Swaps `next` in, in one step and with the file's mode, unless the file no longer holds `expected`.
 * With no `expected` this creates the file, and with no `next` it removes it.
 */
export async function replaceEditable(
  target: Editable,
  expected: Buffer | undefined,
  next: Buffer | undefined,
): Promise<void> {
  const temporary = temporaryBeside(target.path);
  try {
    if (!expected) mkdirSync(dirname(target.path), { recursive: true });
    if (next) await writeAtomically(temporary, next, modeOf(target));
    assertUnchanged(target, expected);
    if (next) renameSync(temporary, target.path);
    else rmSync(target.path);
  } finally {
    rmSync(temporary, { force: true });
  }
}

export function assertUnchanged(target: Editable, expected: Buffer | undefined): void {
  if (!expected && !exists(target)) return;
  assertWritable(target);
  if (!expected?.equals(readEditable(target)))
    throw new Error(`${target.file} changed meanwhile. Read it again, then redo your edit.`);
}

/** Whether anything has this name, even a link that leads nowhere. */
export function exists({ path }: Editable): boolean {
  return ifPresent(() => lstatSync(path)) !== undefined;
}

/** The file's mode, or the mode that it gets when it is created. */
export function modeOf({ kind, path }: Editable): number {
  return (statOf(path)?.mode ?? (kind === 'hook' ? 0o755 : 0o644)) & 0o7777;
}
