import { Root } from '../actors/workspace/root.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import { ended } from '../support/actors.js';
import { toPlan } from '../workspace/settings/plan.js';
import { comeBack, noteReturn } from './come-back.js';
import { createListener } from './listener.js';
import type { Parts } from './parts.js';
import { buildParts } from './parts.js';
import { wireWorkspace } from './wire-workspace.js';

const DETACH_LIMIT = 30_000;

/** One workspace in one process, which project directories join and leave. */
export class Runtime {
  readonly #root = new Root();
  readonly #parts: Parts;

  constructor(folder: string) {
    this.#parts = buildParts(folder, this.#root);
  }

  get isOpen(): boolean {
    return this.#root.isOpen();
  }

  attach(host: Host): HostListener {
    const { hosts, heartbeat, workspace, snapshot } = this.#parts;
    hosts.add(host);
    if (!this.isOpen) this.start();
    snapshot();
    if (!host.isOneShot) heartbeat.start(toPlan(workspace.settingsReading()), noteReturn());
    return createListener(this.#parts, host, () => this.detach(host));
  }

  /** The first host must be known by now, so that it can show what is wrong with the settings. */
  private start(): void {
    const { log } = this.#parts.workspace;
    this.#root.start(wireWorkspace(this.#parts), (error) => log.trouble('go on; restart opencode', error));
    this.#root.tellRoot({ type: 'inspector.start' });
  }

  private async detach(host: Host): Promise<void> {
    const { hosts, sessions, heartbeat, workspace } = this.#parts;
    const actors = sessions.all().flatMap(({ session, actor }) => (session.host === host ? [actor] : []));
    for (const actor of actors) actor.send({ type: 'host.closing' });
    if (hosts.all().some((other) => other !== host)) {
      hosts.remove(host);
      await Promise.all(actors.map((actor) => ended(actor, DETACH_LIMIT)));
      return;
    }
    const since = heartbeat.since();
    await this.#root.close();
    hosts.remove(host);
    const { on, broken } = toPlan(workspace.settingsReading());
    if (host.major === 2 && !host.isOneShot && (on || broken || workspace.settings.jobs))
      comeBack(host, workspace.root, since);
  }
}
