import { join, relative } from 'node:path';
import { failuresOf } from './file/examples.js';
import { OWN_FOLDER, readFolder, SHARED_FOLDER, sharingFolders } from './file/rule-folder.js';
import { isWithin, Places, withTilde } from './places.js';
import type { Problem, Rule } from './rule.js';
import { Store } from './store.js';

/** The rules of a workspace, and of the project that a session is in, as their files are now. */
export class RuleBook {
  readonly places = new Places();
  readonly store: Store;
  /** The real path of the session's folder. */
  readonly directory: string;
  /** The session's worktree. A session in the home folder has none. */
  readonly root: string | undefined;
  readonly problems: Problem[] = [];
  /** Where the folders and the files of rules really are. */
  readonly realPaths: string[] = [];
  #rules: Rule[] = [];
  readonly #sharing = new Set<string>();

  constructor(
    readonly workspace: string,
    directory: string,
  ) {
    this.store = new Store(workspace);
    this.directory = this.places.real(directory);
    this.root = this.places.rootOf(this.directory);
    this.#add(join(workspace, OWN_FOLDER));
    this.addSharedAround(this.directory);
  }

  /** One of these may yet fail its examples. `inForce` tells. */
  get rules(): Rule[] {
    return this.#rules;
  }

  /** The session's project, under the name that it has in all its worktrees. */
  get project(): string {
    return this.places.nameOf(this.root ?? this.directory);
  }

  /** Reads the shared rules that apply in a further folder too. */
  addSharedAround(folder: string): void {
    for (const project of sharingFolders(folder, this.places)) {
      if (!this.#sharing.has(project)) this.#add(join(project, SHARED_FOLDER), project);
      this.#sharing.add(project);
    }
  }

  /** Notes a project that has shared rules, so that the owner's commands find them from anywhere. */
  noteProject(): void {
    for (const project of this.#sharing) {
      const name = this.places.nameOf(project);
      if (this.store.file('projects', name).read() !== project) this.store.file('projects', name).write(project);
    }
  }

  addRecentProjects(): void {
    const known = [...this.#sharing].map((project) => this.places.nameOf(project));
    for (const project of this.store.all('projects').map((file) => file.read()))
      if (typeof project === 'string' && !known.includes(this.places.nameOf(project))) this.addSharedAround(project);
  }

  /** Tries the examples of these rules, and gives those that pass. The others become problems. */
  inForce(rules: Rule[]): Rule[] {
    const failures = failuresOf(rules);
    for (const [{ name, file }, message] of failures) this.problems.push({ name, file, message });
    this.#rules = this.#rules.filter((rule) => !failures.has(rule));
    return rules.filter((rule) => !failures.has(rule));
  }

  /** A rule's folder in the session's own worktree. */
  folderHere({ folder }: Rule): string | undefined {
    return folder === undefined ? this.root : this.places.counterpart(folder, this.directory);
  }

  /** Whether the session is in the rule's folder. */
  appliesToSession({ folder }: Rule): boolean {
    return folder === undefined || this.places.holds(folder, this.directory);
  }

  /** The rules for the session's folder, and for any other part of its project. */
  here(): Rule[] {
    return this.#rules.filter(
      (rule) => this.appliesToSession(rule) || (this.root && isWithin(this.root, this.folderHere(rule) as string)),
    );
  }

  /** What the store knows a rule by. A shared rule is the same one in each worktree. */
  keyOf({ file, name, isShared }: Rule): string {
    return isShared ? this.places.nameOf(file) : name;
  }

  /** Says of a wrong file that it is not in force, and why. */
  describe({ file, message }: Problem): string {
    return `${this.shown(file)} is not in force. ${message}`;
  }

  shown(file: string): string {
    const isOwn = isWithin(join(this.workspace, OWN_FOLDER), file);
    return isOwn ? relative(this.workspace, file) : withTilde(file);
  }

  #add(folder: string, project?: string): void {
    const { rules, problems, realPaths } = readFolder(folder, this.places, project);
    this.#rules.push(...rules);
    this.problems.push(...problems);
    this.realPaths.push(...realPaths);
  }
}
