/** Some files are needed by a confined hook, but can't be shown as they are. It sees a changed copy in their place. */

import { copyFile, rename, rm, utimes } from 'node:fs/promises';
import { basename, join, relative } from 'node:path';
import { hashOf, signatureOf, statOf, temporaryBeside, writeAtomically } from '../../support/files.js';
import { runGitWith } from '../../workspace/git/run-git.js';
import { ensureFolderFor, STORE_FOLDER } from '../../workspace/locate.js';
import { isWithin, readSmallFile } from './paths.js';
import type { Project } from './project.js';

export interface StandIn {
  path: string;
  /** Without a copy, the file is hidden. */
  copy?: string;
  /** Differs whenever the copy would. */
  signature: string;
}

/** The login in a remote's URL, and the settings that hold a token. */
const CREDENTIALS = /(?<=\bhttps?:\/\/)[^/@\s]+@|^[ \t]*(extraheader|\w*token|\w*pass(word)?)[ \t]*=.*$/gim;

/** The latest stand-in for each file, by the path of its copy. */
const made = new Map<string, { signature: string; standIn: Promise<StandIn | undefined> }>();

/** A git config without its credentials, if it has any. */
export function gitConfigStandIn(workspace: string, path: string): Promise<StandIn | undefined> {
  return cleanedStandIn(workspace, path, async (text) => text.replace(CREDENTIALS, ''));
}

/** A file as `clean` leaves it, if that differs from the real one. */
export function cleanedStandIn(workspace: string, path: string, clean: (text: string) => Promise<string>) {
  return standInFor(workspace, path, [], async (copy, signature) => {
    try {
      const text = readSmallFile(path);
      const cleaned = await clean(text);
      if (cleaned === text) return undefined;
      ensureFolderFor(workspace, copy);
      await writeAtomically(copy, cleaned);
      return { path, copy, signature };
    } catch {
      return { path, signature };
    }
  });
}

/**
 * An index that says that the tracked secrets are unchanged, if there are any. git can't read a hidden file, so
 * `git status` would list it as changed, and `git diff` would fail.
 */
export async function indexStandIn(workspace: string, { root, git }: Project, hidden: string[]) {
  const names = hidden.filter((path) => isWithin(root, path) && path !== root).map((path) => relative(root, path));
  if (!git || names.length === 0) return undefined;
  const path = join(git.own, 'index');
  return standInFor(workspace, path, names, async (copy, signature) => {
    const index = temporaryBeside(copy);
    try {
      const tracked = (await runGitWith(root, {}, ['ls-files', '-z', '--', ...names])).split('\0').filter(Boolean);
      const stats = statOf(path);
      if (tracked.length === 0 || !stats) return undefined;
      ensureFolderFor(workspace, copy);
      await copyFile(path, index);
      // By the time of the index, git knows which files may have changed without getting a new time.
      await utimes(index, stats.atime, stats.mtime);
      const mark = ['update-index', '--no-split-index', '--verbose', '--assume-unchanged', '--', ...tracked];
      await runGitWith(root, { index }, mark);
      await rename(index, copy);
      return { path, copy, signature };
    } catch {
      // The secrets are hidden all the same.
      await rm(index, { force: true }).catch(() => {});
      return undefined;
    }
  });
}

/** Makes a stand-in anew only when the file, the copy or `more` has changed. */
function standInFor(
  workspace: string,
  path: string,
  more: string[],
  make: (copy: string, signature: string) => Promise<StandIn | undefined>,
): Promise<StandIn | undefined> {
  const copy = join(
    workspace,
    STORE_FOLDER,
    'stand-ins',
    `${hashOf(Buffer.from(path)).slice(0, 16)}-${basename(path)}`,
  );
  const signature = JSON.stringify([signatureOf(statOf(path)), more]);
  const known = made.get(copy);
  const anew = (): Promise<StandIn | undefined> => {
    const standIn = make(copy, signature);
    made.set(copy, { signature, standIn });
    return standIn;
  };
  if (known?.signature !== signature) return anew();
  return known.standIn.then((standIn) => (standIn?.copy && !statOf(copy) ? anew() : standIn));
}
