/** Decides what a fully confined hook sees of the file system, and says that in bubblewrap's options. */

import { homedir } from 'node:os';
import { join } from 'node:path';
import { namesIn, statOf } from '../../support/files.js';
import { lazy } from '../../support/lazy.js';
import { DATA_FOLDER, isNeverData } from '../../workspace/data-folders.js';
import type { ConfinementSettings, Grant } from '../../workspace/settings/grants.js';
import type { Mise } from './mise.js';
import { ancestorsOf, grantedPath, isTooWide, isWithin, lstatOf, type Trace, topName, trace } from './paths.js';
import type { ProjectView } from './project-view.js';
import type { Survey } from './survey.js';

/** `empty` and `temporary` are new folders, read-only and writable. A `hidden` file or folder can't be read. */
type Mount =
  | { kind: 'read' | 'write' | 'empty' | 'temporary' | 'hidden' }
  | { kind: 'link'; target: string }
  | { kind: 'copy'; copy: string };

const SYSTEM = ['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64', '/nix/store', '/gnu/store'];

/** What programs need of `/etc`. The rest stays out of sight: root could read any password there. */
const ETC =
  /^(alternatives|ld\.so\.cache|ld-musl.*|localtime|timezone|passwd|group|nsswitch\.conf|hosts|services|protocols|os-release|mime\.types|fonts|crypto-policies|python3[\d.]*|perl|php|java-.*)$/;
const CERTIFICATES = ['ssl/certs', 'ssl/cert.pem', 'ssl/openssl.cnf'];
const FOR_NETWORK = ['resolv.conf', 'gai.conf', 'ca-certificates', 'pki/ca-trust', 'pki/tls/certs', 'pki/tls/cert.pem'];

const systemPaths = lazy(() => {
  const etc = [...namesIn('/etc').filter((name) => ETC.test(name)), ...CERTIFICATES];
  return [...SYSTEM, ...etc.map((name) => join('/etc', name))].map(trace);
});

export interface SandboxPlan {
  root: string;
  /** For a scratch copy, the real workspace. */
  copyOf?: string;
  settings: ConfinementSettings;
  survey: Survey;
  grant: Grant;
  /** The hook or the test, and the interpreters and packages that it may need. */
  programs: string[];
  /** A folder of the plugin's own that the hook must be able to read. */
  ours?: string;
  view?: ProjectView;
  mise?: Mise;
}

/** The file system of one sandbox. */
export class Mounts {
  readonly survey: Survey;
  readonly root: string;
  readonly view?: ProjectView;
  /** The paths that this hook or another is shown, wherever a link on the way leads. */
  readonly followed: string[];
  readonly #mounts = new Map<string, Mount>();
  /** The real paths of the workspace and, in a scratch copy, of the real one. */
  readonly #workspaces: string[];
  /** The folders outside the workspace in which some hook may write. */
  readonly #writableElsewhere: string[];

  constructor({ root, copyOf, settings, survey, grant, programs, ours, view, mise }: SandboxPlan) {
    const home = trace(homedir()).real;
    this.root = trace(root).real;
    this.#workspaces = [this.root, ...(copyOf ? [trace(copyOf).real] : [])];
    this.#writableElsewhere = Object.values(settings.hook_grants)
      .flatMap(({ write = [] }) => write)
      .concat(DATA_FOLDER)
      .map((path) => trace(grantedPath(copyOf ?? root, path)).real);
    this.survey = survey;
    this.view = view;
    const granted = Object.values(settings.hook_grants).flatMap(({ read = [], write = [] }) => [...read, ...write]);
    this.followed = [...programs, ...granted.map((path) => grantedPath(root, path))];

    this.#mounts.set('/tmp', { kind: 'temporary' });
    for (const traced of systemPaths()) this.show(traced, 'read');
    for (const name of grant.network ? FOR_NETWORK : []) this.show(trace(join('/etc', name)), 'read');
    if (!isTooWide(home) && !SYSTEM.some((path) => isWithin(home, path) || `/usr${path}` === home)) {
      this.addLinks(trace(homedir()).links);
      this.#mounts.set(home, { kind: 'empty' });
      this.#mounts.set(join(home, '.cache'), { kind: 'temporary' });
    }
    for (const traced of [...programs, ...survey.followed].filter(statOf).map(trace)) {
      const holdsOurs = [home, ...this.#workspaces].some((each) => isWithin(traced.real, each));
      if (!isTooWide(traced.real) && !holdsOurs) this.show(traced, 'read');
    }
    if (mise) this.addMise(mise);
    for (const kind of ['read', 'write'] as const) {
      for (const path of grant[kind] ?? []) this.show(trace(grantedPath(root, path)), kind, true);
    }
    if (view) this.addProject(view);
    if (copyOf) this.standInFor(copyOf);
    this.addWorkspace(root, grant);
    this.hide(root, grant);
    if (view) this.protectProject(view);
    if (ours) this.#mounts.set(trace(ours).real, { kind: 'read' });
  }

  /** What the hook can do with a real path. */
  accessTo(path: string): Mount['kind'] | undefined {
    return this.#mounts.get(path)?.kind ?? this.around(path);
  }

  /** `tmp` is a real folder to use as `/tmp`. */
  options(tmp?: string): string[] {
    const options: string[] = [];
    const sealed = ['/'];
    for (const [path, mount] of [...this.#mounts].sort(([a], [b]) => a.length - b.length)) {
      const around = this.around(path);
      const isShown = around === 'read' || around === 'write';
      if (mount.kind === 'link') options.push(...(isShown ? [] : ['--symlink', mount.target, path]));
      else if (mount.kind === 'copy') options.push('--ro-bind', mount.copy, path);
      else if (tmp && path === '/tmp' && mount.kind === 'temporary') options.push('--bind', tmp, path);
      else if (mount.kind === 'write') options.push('--bind', path, path);
      else if (mount.kind === 'read') options.push(...(around === 'read' ? [] : ['--ro-bind', path, path]));
      else if (mount.kind === 'hidden' && !lstatOf(path)?.isDirectory()) options.push('--ro-bind', '/dev/null', path);
      else if (!isShown || lstatOf(path)) {
        options.push('--tmpfs', path);
        if (mount.kind !== 'temporary') sealed.push(path);
      }
    }
    // A write that would only vanish with the sandbox should fail.
    return [...options, '--proc', '/proc', '--dev', '/dev', ...sealed.flatMap((path) => ['--remount-ro', path])];
  }

  private addWorkspace(root: string, { write = [] }: Grant): void {
    const real = (path: string): string => trace(grantedPath(root, path)).real;
    this.addLinks(trace(root).links);
    this.#mounts.set(this.root, { kind: 'read' });
    const granted = [...this.survey.notData.keys()].filter((name) => write.map(real).includes(join(this.root, name)));
    for (const name of [...this.survey.data, ...granted]) {
      const path = join(this.root, name);
      if (lstatOf(path)?.isDirectory()) this.#mounts.set(path, { kind: 'write' });
      else if (name === DATA_FOLDER && !isWithin(trace(path).real, this.root)) this.show(trace(path), 'write');
    }
  }

  /** Hides the secrets of the workspace and of the project, but for those that a grant names. */
  private hide(root: string, { read = [], write = [] }: Grant): void {
    const { hidden = [], forGit = [] } = this.view ?? {};
    const shown = [...[...read, ...write].map((path) => grantedPath(this.root, path)), ...forGit];
    for (const path of [...this.survey.hidden, ...hidden].toSorted()) {
      const stats = lstatOf(path);
      const isSeen = ['read', 'write'].includes(this.accessTo(path) ?? '');
      const isGranted = shown.some((each) => each === path || each === join(root, path.slice(this.root.length)));
      if (stats && !stats.isSymbolicLink() && isSeen && !isGranted) this.#mounts.set(path, { kind: 'hidden' });
    }
  }

  private addMise({ standIns, temporary }: Mise): void {
    for (const { path, copy } of standIns) {
      const { real, links } = trace(path);
      this.addLinks(links);
      if (copy && this.accessTo(real) !== 'read') this.#mounts.set(real, { kind: 'copy', copy });
    }
    if (this.accessTo(temporary) === 'empty') this.#mounts.set(temporary, { kind: 'temporary' });
  }

  private addProject({ project, access, forGit }: ProjectView): void {
    this.addLinks(project.links);
    this.show(trace(project.root), access, true);
    for (const traced of forGit.map(trace)) {
      // The workspace's own repository is in sight already, and must not be writable even in a folder of data.
      if (isWithin(this.root, traced.real)) this.#mounts.set(traced.real, { kind: 'read' });
      else this.show(traced, 'read');
    }
  }

  private protectProject({ project, access, kept, hidden, standIns }: ProjectView): void {
    for (const path of kept.existing) if (this.accessTo(path) === 'write') this.#mounts.set(path, { kind: 'read' });
    for (const { path, copy } of standIns) {
      if (this.accessTo(path) === 'read') this.#mounts.set(path, copy ? { kind: 'copy', copy } : { kind: 'hidden' });
    }
    if (access === 'read') return;
    // A folder that is a mount can't be renamed, so nothing can be moved to where the next survey would not look.
    const guarded = [...kept.existing, ...kept.missing, ...kept.links.map(({ path }) => path), ...hidden];
    for (const folder of new Set(guarded.flatMap(ancestorsOf))) {
      if (isWithin(project.root, folder) && this.accessTo(folder) === 'write' && lstatOf(folder)?.isDirectory())
        this.#mounts.set(folder, { kind: 'write' });
    }
  }

  /** The real workspace is out of sight. A shebang may name its virtual environment, so its folders of code lead to the copy's. */
  private standInFor(workspace: string): void {
    const { real, links } = trace(workspace);
    this.addLinks(links);
    this.#mounts.set(real, { kind: 'empty' });
    for (const name of namesIn(this.root).filter((each) => isNeverData(each) || this.survey.notData.has(each)))
      this.#mounts.set(join(real, name), { kind: 'link', target: join(this.root, name) });
  }

  /** Shows a path outside the workspace, unless it leads through a link that a hook may have made. */
  private show({ real, links }: Trace, kind: 'read' | 'write', isGranted = false): void {
    if (links.some((link) => this.mayBeAHooks(link.path)) || !lstatOf(real)) return;
    this.addLinks(links);
    if (this.#workspaces.some((workspace) => isWithin(workspace, real))) return;
    // A mount inside a granted folder would be one whose source the hook can swap, or would hide what was granted.
    if (this.accessTo(real) === 'write') return;
    for (const inner of isGranted ? this.#mounts.keys() : []) {
      const isSystem = real === '/' && inner === '/tmp';
      if (isWithin(real, inner) && !isSystem && (kind === 'write' || this.#mounts.get(inner)?.kind !== 'write'))
        this.#mounts.delete(inner);
    }
    this.#mounts.set(real, { kind });
  }

  private mayBeAHooks(link: string): boolean {
    const workspace = this.#workspaces.find((each) => isWithin(each, link));
    if (!workspace) return this.#writableElsewhere.some((folder) => link !== folder && isWithin(folder, link));
    const top = topName(workspace, link) ?? '';
    return !isNeverData(top) && link !== join(workspace, top);
  }

  private addLinks(links: Trace['links']): void {
    for (const { path, target } of links) {
      if (!this.#workspaces.some((workspace) => isWithin(workspace, path)))
        this.#mounts.set(path, { kind: 'link', target });
    }
  }

  /** The kind of the nearest mount that holds a path. */
  private around(path: string): Mount['kind'] | undefined {
    if (path === '/') return undefined;
    const parent = path.slice(0, path.lastIndexOf('/')) || '/';
    return this.accessTo(parent);
  }
}
