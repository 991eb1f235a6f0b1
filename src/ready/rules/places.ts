import { readFileSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { statOf } from '../../support/files.js';
import { attempt, realPathOf } from '../tool-call/paths.js';

interface Worktree {
  root: string;
  /** The git folder that all worktrees of one repository share. */
  repository: string;
  /** The main worktree, or the git folder of a bare repository. */
  main: string;
}

/** Says which project a path is in. It runs no git, and remembers what it has read, so make one for each call. */
export class Places {
  readonly #worktrees = new Map<string, Worktree[]>();
  readonly #realPaths = new Map<string, string>();

  real(path: string): string {
    const real = this.#realPaths.get(path) ?? realPathOf(path);
    this.#realPaths.set(path, real);
    return real;
  }

  /** The home folder, those above it and `/tmp` are no project, even if someone keeps their dotfiles in git there. */
  isTooWide(folder: string): boolean {
    return folder === dirname(folder) || isWithin(folder, this.real(homedir())) || folder === this.real('/tmp');
  }

  /** The worktrees that hold a path, the innermost first. In a submodule there are several. */
  worktreesAround(path: string): Worktree[] {
    if (this.isTooWide(path)) return [];
    const known = this.#worktrees.get(path) ?? [...worktreeAt(path), ...this.worktreesAround(dirname(path))];
    this.#worktrees.set(path, known);
    return known;
  }

  /** The worktree that a folder is in. Outside git, it is the folder itself. */
  rootOf(folder: string): string | undefined {
    return this.isTooWide(folder) ? undefined : (this.worktreesAround(folder)[0]?.root ?? folder);
  }

  /** The one name that a folder's project has in all its worktrees. It outlasts a linked worktree. */
  nameOf(folder: string): string {
    const [worktree] = this.worktreesAround(folder);
    return worktree ? join(worktree.main, relative(worktree.root, folder)) : folder;
  }

  /** What stands for `folder` as seen from `path`: in a linked worktree, that worktree's own copy of it. */
  counterpart(folder: string, path: string): string {
    for (const { root, repository, main } of this.worktreesAround(path)) {
      if (folder === main) return root;
      const own = this.worktreesAround(folder).find((each) => each.repository === repository);
      if (own) return join(root, relative(own.root, folder));
      if (isWithin(folder, main) && !isWithin(folder, root)) return root;
    }
    return folder;
  }

  /** Whether a path is in a folder, or in that folder of a linked worktree. */
  holds(folder: string, path: string): boolean {
    return isWithin(this.counterpart(folder, path), path);
  }
}

function worktreeAt(root: string): Worktree[] {
  const dotGit = join(root, '.git');
  const stats = statOf(dotGit);
  if (!stats) return [];
  const pointer = (file: string) => (statOf(file)?.isFile() ? attempt(() => readFileSync(file, 'utf8').trim()) : '');
  const own = stats.isDirectory() ? dotGit : resolve(root, pointer(dotGit)?.replace(/^gitdir: */, '') ?? '');
  const common = pointer(join(own, 'commondir'));
  const repository = attempt(() => realpathSync(resolve(own, common ?? ''))) ?? own;
  if (!common) return [{ root, repository, main: root }];
  return [{ root, repository, main: basename(repository) === '.git' ? dirname(repository) : repository }];
}

export function isWithin(folder: string, path: string): boolean {
  return `${path}/`.startsWith(folder.endsWith('/') ? folder : `${folder}/`);
}

/** A path as people write it, which also suits another machine of theirs. */
export function withTilde(path: string): string {
  const home = realPathOf(homedir());
  return home !== '/' && isWithin(home, path) ? `~${path.slice(home.length)}` : path;
}
