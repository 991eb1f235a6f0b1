import { provideWorkspace } from '../actors/workspace/provide.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import { ended } from '../support/actors.js';
import type { ToolServices } from '../tools/tool.js';
import { toPlan } from '../workspace/settings/plan.js';
import { Workspace } from '../workspace/workspace.js';
import { comeBack, noteReturn } from './come-back.js';
import { createListener } from './listener.js';
import { serveInspector } from './serve-inspector.js';
import { buildServices, connectServices } from './services.js';

const DETACH_LIMIT = 30_000;

/** One workspace in one process, which project directories join and leave. */
export class Runtime {
  readonly #services: ToolServices;

  constructor(folder: string) {
    this.#services = buildServices(new Workspace(folder));
    connectServices(this.#services);
    const { workspace, background } = this.#services;
    workspace.rememberGoodSettings((writing) => background.track('remember the settings', writing));
  }

  get isOpen(): boolean {
    return this.#services.children.isOpen();
  }

  attach(host: Host): HostListener {
    const { hosts, heartbeat, workspace, toolWatch } = this.#services;
    hosts.add(host);
    if (!this.isOpen) this.start();
    toolWatch.firstCommit();
    if (!host.isOneShot) heartbeat.start(toPlan(workspace.settingsReading()), noteReturn());
    return createListener(this.#services, host, () => this.detach(host));
  }

  /** The first host must be known by now, so that it can show what is wrong with the settings. */
  private start(): void {
    const { workspace, children } = this.#services;
    const actors = { serveInspector: serveInspector(this.#services) };
    const machine = provideWorkspace(this.#services).provide({ actors });
    children.start(machine, (error) => workspace.log.trouble('go on; restart opencode', error));
    children.tellRoot({ type: 'inspector.start' });
  }

  private async detach(host: Host): Promise<void> {
    const { hosts, sessions, heartbeat, workspace, children } = this.#services;
    const actors = sessions.all().flatMap(({ session, actor }) => (session.host === host ? [actor] : []));
    for (const actor of actors) actor.send({ type: 'host.closing' });
    if (hosts.all().some((other) => other !== host)) {
      hosts.remove(host);
      await Promise.all(actors.map((actor) => ended(actor, DETACH_LIMIT)));
      return;
    }
    const since = heartbeat.since();
    await children.close();
    hosts.remove(host);
    const { on, broken } = toPlan(workspace.settingsReading());
    if (host.major === 2 && !host.isOneShot && (on || broken || workspace.settings.jobs))
      comeBack(host, workspace.root, since);
  }
}
