/** Finds the project that a session works in. It runs no git, since every run of a hook asks. */

import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { isSecret } from '../../support/file-names.js';
import { statOf } from '../../support/files.js';
import { ancestorsOf, isTooWide, isWithin, readSmallFile, type Trace, trace } from './paths.js';

export interface Project {
  /** The real path of the git worktree, or of the session's directory if that is in none. */
  root: string;
  /** The links on the way to the session's directory. */
  links: Trace['links'];
  /** The worktree's own git folder, and the one that all worktrees of the repository share. Usually both are `.git`. */
  git?: { own: string; shared: string };
  /** For a linked worktree, the main one. */
  mainWorktree?: string;
}

/** The directory of the session in a stage's fields. A case or `call` may give anything there. */
export function directoryIn(fields: object): string | undefined {
  const { directory } = (fields as { session?: { directory?: unknown } | null }).session ?? {};
  return typeof directory === 'string' ? directory : undefined;
}

export function projectIn(fields: object): Project | undefined {
  return projectOf(directoryIn(fields) ?? '');
}

/** A repository of dotfiles does not make the home folder a project, so the search for a worktree stops below it. */
export function projectOf(directory: string): Project | undefined {
  if (!isAbsolute(directory) || !statOf(directory)?.isDirectory()) return undefined;
  const { real, links } = trace(directory);
  const home = trace(homedir()).real;
  const folders = [real, ...ancestorsOf(real)].filter((folder) => !isWithin(folder, home) && !isTooWide(folder));
  if (folders[0] !== real) return undefined;
  for (const root of folders) {
    const git = gitFoldersOf(root);
    if (git) return { root, links, git, mainWorktree: git.own === git.shared ? undefined : mainWorktreeOf(git.shared) };
  }
  return isSecret(`${real.slice(1)}/`) ? undefined : { root: real, links };
}

/** A `.git` file may name any folder, so only one that is laid out as git's counts. */
function gitFoldersOf(worktree: string): Project['git'] {
  const dotGit = join(worktree, '.git');
  if (!statOf(dotGit)) return undefined;
  const own = trace(resolve(worktree, /^gitdir: (.+)/.exec(readSmallFile(dotGit))?.[1] ?? '.git')).real;
  const shared = trace(resolve(own, readSmallFile(join(own, 'commondir')).trim())).real;
  const parts = [join(own, 'HEAD'), join(shared, 'objects'), join(shared, 'refs')];
  return parts.every(statOf) ? { own, shared } : undefined;
}

/** A bare repository has no main worktree. As in `git worktree list`, its own folder stands in. */
function mainWorktreeOf(shared: string): string {
  return basename(shared) === '.git' ? dirname(shared) : shared;
}
