import { chmodSync, type FSWatcher, readlinkSync, renameSync, symlinkSync, watch } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { oneLine } from '../../support/strings.js';
import { ensureFolderFor, STORE_FOLDER } from '../../workspace/locate.js';
import { HEEDED_NAME } from './listings.js';
import { ancestorsOf, isWithin, lstatOf, trace } from './paths.js';
import type { ProjectView } from './project-view.js';
import { surveyProject } from './survey-project.js';

/**
 * Follows one run of a hook that may write in a project. A mount can protect only what exists, and a placeholder would
 * be litter in someone's work. So a new `.opencode` or the like is taken out again. It is kept, since it may be the owner's.
 */
export class ProjectWatch {
  readonly #watchers: FSWatcher[];
  readonly #heeded: Set<string>;
  readonly #linksOut: Map<string, string>;
  readonly #notes = new Set<string>();

  /** The session's opencode heeds `directory` and the folders above it, so those don't wait for the end of the run. */
  constructor(
    private readonly workspace: string,
    private readonly view: ProjectView,
    private readonly followed: string[],
    directory = view.project.root,
  ) {
    this.#heeded = new Set(view.survey.heeded);
    this.#linksOut = this.findLinksOut();
    const { real } = trace(directory);
    const folders = [real, ...ancestorsOf(real)].filter((folder) => isWithin(view.project.root, folder));
    this.#watchers = folders.flatMap((folder) => this.watchFolder(folder) ?? []);
  }

  /** Searches the whole project, and gives a sentence for each thing that was taken out. Never rejects. */
  async end(): Promise<string[]> {
    const { kept } = this.view;
    for (const watcher of this.#watchers) watcher.close();
    const heeded = await this.findHeeded();
    for (const { path, target } of kept.links) {
      this.attempt(path, () => {
        if (lstatOf(path)?.isSymbolicLink() && readlinkSync(path) === target) return;
        this.setAside(path);
        symlinkSync(target, path);
        this.#notes.add(`The link ${oneLine(path)} was put back.`);
      });
    }
    const links = [...this.findLinksOut()].filter(([path, real]) => this.#linksOut.get(path) !== real);
    const made = [...heeded.filter((each) => !this.#heeded.has(each)), ...links.map(([path]) => path)];
    for (const path of [...made, ...kept.missing]) this.attempt(path, () => this.setAside(path));
    return [...this.#notes];
  }

  private watchFolder(folder: string): FSWatcher | undefined {
    const onChange = (_: string, name: string | null): void => {
      const path = join(folder, name ?? '');
      if (name && HEEDED_NAME.test(name) && !this.#heeded.has(path)) this.attempt(path, () => this.setAside(path));
    };
    try {
      return watch(folder, { persistent: false }, onChange).on('error', () => {});
    } catch {
      // The search at the end finds it all the same.
      return undefined;
    }
  }

  /** The links that lead a granted path or a toolchain out of the project. A new one would show a later run any file. */
  private findLinksOut(): Map<string, string> {
    const { root } = this.view.project;
    const workspace = trace(this.workspace).real;
    const links = this.followed.flatMap((path) => trace(path).links);
    const inProject = links.filter(({ path }) => isWithin(root, path) && !isWithin(workspace, path));
    const ends = inProject.map(({ path }): [string, string] => [path, trace(path).real]);
    return new Map(ends.filter(([, real]) => !isWithin(root, real)));
  }

  /** A folder that the run has closed is opened again, since it could conceal anything. */
  private async findHeeded(opened = this.view.survey.closed): Promise<string[]> {
    const { heeded, closed } = await surveyProject(this.view.project.root, trace(this.workspace).real);
    const more = closed.filter((folder) => !opened.includes(folder));
    for (const folder of more) this.attempt(folder, () => openToOwner(folder));
    return more.length > 0 ? this.findHeeded([...opened, ...more]) : heeded;
  }

  private setAside(path: string): void {
    // Through a link that the run has made, the path could lead to any file of the owner's.
    if (!lstatOf(path) || trace(dirname(path)).real !== dirname(path)) return;
    const name = `${basename(path)}.set-aside-${Date.now()}-${this.#notes.size}`;
    let place = join(dirname(path), name);
    openToOwner(dirname(path));
    renameSync(path, place);
    try {
      const stored = join(this.workspace, STORE_FOLDER, 'set-aside', name);
      ensureFolderFor(this.workspace, stored);
      renameSync(place, stored);
      place = stored;
    } catch {
      // On another disk it stays where it is, under a name that nothing heeds.
    }
    this.#notes.add(`A hook may not make ${oneLine(path)}, so it was moved to ${oneLine(place, 400)}.`);
  }

  private attempt(path: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.#notes.add(`${oneLine(path)} has changed, and that could not be undone: ${messageOf(error)}.`);
    }
  }
}

function openToOwner(folder: string): void {
  const stats = lstatOf(folder);
  if (stats?.isDirectory() && (stats.mode & 0o700) !== 0o700) chmodSync(folder, stats.mode | 0o700);
}
