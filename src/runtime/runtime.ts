import { Root } from '../actors/workspace/root.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import { ended } from '../support/actors.js';
import { toPlan } from '../workspace/settings/plan.js';
import { comeBack, noteReturn } from './come-back.js';
import { createListener } from './listener.js';
import { buildParts, type Parts } from './parts.js';
import { watchSettings } from './watch-settings.js';
import { wireWorkspace } from './wire-workspace.js';

const DETACH_LIMIT = 30_000;

/** One workspace in one process, which project directories join and leave. */
export class Runtime {
  readonly #parts: Parts;
  readonly #root: Root;
  #stopWatching?: () => Promise<void>;

  constructor(folder: string) {
    this.#parts = buildParts(folder, {
      isOpen: () => this.isOpen,
      spawn: (id, event, onEnd) => this.#root.spawn(id, event, onEnd),
    });
    const { log } = this.#parts.workspace;
    this.#root = new Root(wireWorkspace(this.#parts), (error) => log.trouble('go on; restart opencode', error));
  }

  get isOpen(): boolean {
    return this.#root.isOpen();
  }

  attach(host: Host): HostListener {
    const { hosts, heartbeat, workspace, snapshot } = this.#parts;
    hosts.add(host);
    snapshot();
    this.#stopWatching ??= watchSettings(this.#parts, this.#root.actor);
    if (!host.isOneShot) heartbeat.start(toPlan(workspace.settingsReading()), noteReturn());
    return createListener(this.#parts, host, {
      noteActivity: () => this.#root.noteActivity(),
      detach: () => this.detach(host),
    });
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
    const since = heartbeat.owned()?.since;
    await Promise.all([this.#root.close(), heartbeat.resign(), this.#stopWatching?.()]);
    hosts.remove(host);
    const { on, broken } = toPlan(workspace.settingsReading());
    if (host.major === 2 && !host.isOneShot && (on || broken)) comeBack(host, workspace.root, since);
  }
}
