/** Finds the files that a turn has changed, by whatever means. It compares the project before the turn's first tool with now. */

import { spawnSync } from 'node:child_process';
import { lstatSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { SessionRef } from '../../../protocol/shapes.js';
import { attempt } from '../../tool-call/paths.js';
import type { Call } from '../breach.js';
import { ruleLimits } from '../limits.js';
import { isWithin } from '../places.js';
import type { RuleBook } from '../rule-book.js';

/** Each file's stamp, by its path in the folder. It is null for a folder with too many files to follow. */
type Listing = Record<string, string> | null;

interface Baseline {
  folders: Record<string, Listing>;
  /** The changes of the turn for which it was made have been taken. */
  isSettled?: true;
}

export interface Changes {
  files: string[];
  /** The folders in which any file may have changed. */
  unknown: string[];
}

/** A subagent's changes belong to the turn of the session that started it. */
const filesOf = ({ store }: RuleBook, { id, parent }: SessionRef) => ({
  listings: store.file('turns', parent ?? id, 'listings'),
  written: store.file('turns', parent ?? id, 'written'),
});

/** Call this before each tool that may write. It does nothing where no rule has a check. */
export function watchFiles(book: RuleBook, session: SessionRef, { writes }: Call): void {
  const { root, places } = book;
  const folders = book.here().flatMap((rule) => (rule.check && book.folderHere(rule)) || []);
  if (!root || folders.length === 0) return;
  const { listings, written } = filesOf(book, session);
  // A file that git ignores counts only if the call names it.
  for (const { path } of writes.slice(0, ruleLimits.values)) written.appendLine([path, stampOf(path)]);
  if (listings.stats) return;
  // A rule for a folder of many repositories need not look at the others.
  const isInGit = places.worktreesAround(root).length > 0;
  const watched = new Set([root, ...folders.filter((folder) => !isInGit && isWithin(folder, root))]);
  listings.writeUnlessPresent({ folders: listEach(book, [...watched]) } satisfies Baseline);
}

/**
 * Gives what has changed since the turn's first tool. The person may have begun the next turn already, so the files as they are
 * now are left as the baseline for that one.
 */
export function takeChanges(book: RuleBook, session: SessionRef): Changes {
  const { listings, written } = filesOf(book, session);
  const before = listings.read<Baseline>()?.folders;
  const changes: Changes = { files: [], unknown: [] };
  if (!before) return changes;
  const after = listEach(book, Object.keys(before));
  for (const [folder, now] of Object.entries(after)) {
    const then = before[folder];
    const paths = then && now && Object.keys({ ...then, ...now }).filter((path) => then[path] !== now[path]);
    if (paths) changes.files = changes.files.concat(paths.map((path) => join(folder, path)));
    else changes.unknown.push(folder);
  }
  const named = new Map(written.readLines<[string, string]>().reverse());
  changes.files.push(...[...named.keys()].filter((path) => named.get(path) !== stampOf(path)));
  attempt(() => {
    listings.write({ folders: after, isSettled: true } satisfies Baseline);
    written.remove();
    for (const path of named.keys()) written.appendLine([path, stampOf(path)]);
  });
  return changes;
}

/** Call this when a message enters. What changes between turns is the owner's work, and sets off no check. */
export function beginTurn(book: RuleBook, session: SessionRef, wasStopped: boolean): void {
  const { listings, written } = filesOf(book, session);
  const baseline = listings.read<Baseline>();
  if (session.parent || (baseline && !baseline.isSettled && !wasStopped)) return;
  listings.remove();
  written.remove();
  if (wasStopped) roundFile(book, session).remove();
}

/** It holds the checks that have failed, and so must run again whatever changes. */
export const roundFile = ({ store }: RuleBook, { id }: SessionRef) => store.file('turns', id, 'round');

function listEach(book: RuleBook, folders: string[]): Baseline['folders'] {
  return Object.fromEntries(folders.map((folder) => [folder, listFiles(book, folder)]));
}

const LISTING_MILLISECONDS = 10_000;

/** The files of a folder, without those that git ignores. Submodules and nested repositories are looked into. */
export function listFiles({ places, workspace }: RuleBook, top: string): Listing {
  const deadline = Date.now() + LISTING_MILLISECONDS;
  const state = join(places.real(workspace), 'state');
  const files: Array<[string, string]> = [];
  const folders = [''];
  for (const folder of folders) {
    const path = join(top, folder).replace(/\/$/, '');
    const names = (places.worktreesAround(path).length > 0 && namesFromGit(path)) || namesOnDisk(path);
    if (files.length + names.length > ruleLimits.watchedFiles || Date.now() > deadline) return null;
    for (const name of new Set(names)) {
      const stamp = isWithin(state, join(path, name)) ? '' : stampOf(join(path, name));
      // For a submodule that is not checked out, git lists the folder itself.
      if (stamp === FOLDER && name !== './') folders.push(join(folder, name));
      else if (stamp && stamp !== FOLDER) files.push([join(folder, name), stamp]);
    }
  }
  return Object.fromEntries(files);
}

/** This reads no file's content and has the monitor off, so git runs no program that the repository's config names. */
function namesFromGit(folder: string): string[] | undefined {
  const args = ['-c', 'core.fsmonitor=false', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const options = { cwd: folder, encoding: 'utf8', maxBuffer: 2 ** 28, timeout: LISTING_MILLISECONDS } as const;
  const { status, stdout } = spawnSync('git', args, { ...options, stdio: ['ignore', 'pipe', 'ignore'] });
  return status === 0 ? stdout.split('\0').filter(Boolean) : undefined;
}

const NOT_THE_PROJECTS = /^(\.(git|hg|jj|svn|tox|next)|\.\w*cache|\.?venv|node_modules|__pycache__)$/;

function namesOnDisk(folder: string): string[] {
  return (attempt(() => readdirSync(folder)) ?? []).filter((name) => !NOT_THE_PROJECTS.test(name));
}

const FOLDER = 'folder';

/** It differs once a file has been written, and is empty for one that is not there. */
function stampOf(path: string): string {
  const stats = attempt(() => lstatSync(path, { throwIfNoEntry: false }));
  if (!stats) return '';
  return stats.isDirectory() ? FOLDER : `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.mode}`;
}
