import { realpathSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ifPresent } from '../support/errors.js';
import type { Host } from './host.js';

/** How long to wait for the plugin in a directory, since OpenCode 2 does not say when it has loaded all plugins. */
const JOIN_LIMIT = 3000;

/** The project directories of this process that have loaded the plugin. */
export class Hosts {
  readonly #hosts = new Set<Host>();
  /** The directories that did not have the plugin when they were last loaded, and are not waited for again. */
  readonly #without = new Set<string>();
  /** The directory in which the user last spoke. */
  latest?: Host;

  add(host: Host): void {
    this.#hosts.add(host);
  }

  remove(host: Host): void {
    this.#hosts.delete(host);
    if (this.latest === host) this.latest = undefined;
  }

  all(): Host[] {
    return [...this.#hosts];
  }

  /** The directory in which a toast is most likely to be seen. */
  inView(): Host | undefined {
    return this.latest ?? this.all()[0];
  }

  any(): Host {
    const [first] = this.#hosts;
    if (!first) throw new Error('opencode is shutting down');
    return first;
  }

  /**
   * Gives a directory's host, and has opencode load it if need be. Gives `undefined` if the plugin is not configured
   * there.
   */
  async reach(directory: string): Promise<Host | undefined> {
    const real = realPath(directory);
    const find = (): Host | undefined => this.all().findLast((host) => realPath(host.directory) === real);
    if (!real) return undefined;
    if (find()) return find();
    const visitor = this.any();
    await visitor.visit(directory);
    const patience = visitor.major === 2 && !this.#without.has(real) ? JOIN_LIMIT : 0;
    for (const deadline = performance.now() + patience; !find() && performance.now() < deadline; ) await sleep(20);
    if (find()) this.#without.delete(real);
    else this.#without.add(real);
    return find();
  }

  /** Like `reach`, but throws if the plugin is not loaded in the directory. */
  async at(directory: string): Promise<Host> {
    const host = this.all().findLast((each) => each.directory === directory) ?? (await this.reach(directory));
    if (!host) throw new Error(`the plugin is no longer loaded in ${directory}`);
    return host;
  }
}

function realPath(path: string): string | undefined {
  return ifPresent(() => realpathSync(path));
}
