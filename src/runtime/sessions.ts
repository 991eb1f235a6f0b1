import type { Host } from '../host/host.js';
import type { SessionEvent } from '../machines/session/setup.js';
import { Turns } from '../support/turns.js';
import { SessionRecords } from '../workspace/session-records.js';
import type { Runtime } from './runtime.js';
import { BUSY_LOCK, type Errand, Session } from './session.js';

/** The sessions that have a living actor. Any other is picked up from disk when it is needed. */
export class Sessions {
  readonly #live = new Map<string, Session>();
  readonly #gates = new Turns();

  constructor(private readonly runtime: Runtime) {}

  find(id: string): Session | undefined {
    return this.#live.get(id);
  }

  /** For the session's own actors, which run only while it lives. */
  get(id: string): Session {
    const session = this.find(id);
    if (!session) throw new Error(`session ${id} has been let go`);
    return session;
  }

  all(): Session[] {
    return [...this.#live.values()];
  }

  async open(host: Host, id: string): Promise<Session> {
    const info = this.find(id)?.info ?? (await host.session(id));
    if (!info) throw new Error(`there is no session "${id}"`);
    const session = this.find(id) ?? this.start(new Session(this.runtime, host, info, this.readRecord(id)));
    session.host = host;
    return session;
  }

  /** Opens a session of any directory, under that directory's host if the plugin is loaded there. */
  async reach(id: string): Promise<Session> {
    const { hosts } = this.runtime;
    const live = this.find(id);
    if (live) return live;
    const info = await hosts.any().session(id);
    return this.open((info && (await hosts.reach(info.directory))) ?? hosts.any(), id);
  }

  /** Sends an event that the host waits on, and resolves when the machine's gate lets the host go on. One at a time. */
  atGate(
    host: Host,
    id: string,
    event: SessionEvent,
    agent?: string,
    system: string[] = [],
  ): Promise<[Session, Errand]> {
    return this.#gates.run(id, async () => {
      const session = await this.open(host, id);
      session.agent = agent ?? session.agent;
      return new Promise((resolve) => {
        const errand: Errand = {
          system,
          result: {},
          failures: [],
          texts: [],
          finish: () => resolve([session, errand]),
        };
        session.errand = errand;
        // It may have ended while it was being opened, and would then never answer.
        if (session.actor.getSnapshot().status === 'active') session.actor.send(event);
        else errand.finish();
      });
    });
  }

  busyHere(): string[] {
    return this.all().flatMap(({ id, actor }) => (actor.getSnapshot().hasTag('busy') ? [id] : []));
  }

  /** In this process or any other. */
  busyAnywhere(): string[] {
    const elsewhere = this.runtime.workspace.locks.held(BUSY_LOCK).map(decodeURIComponent);
    return [...new Set([...this.busyHere(), ...elsewhere])];
  }

  readRecord(id: string) {
    const { workspace } = this.runtime;
    return workspace.orElse('read a session', () => workspace.records.read(id), SessionRecords.blank());
  }

  private start(session: Session): Session {
    const { id, info, record } = session;
    const input = {
      id,
      isSubagent: info.parent !== undefined,
      frozen: Object.keys(record.prompts),
      hasBeatPrompt: record.beatPrompt !== undefined,
      continues: record.continues,
    };
    this.#live.set(id, session);
    session.actor = this.runtime.spawn(id, { type: 'session.open', input }, () => {
      this.#live.delete(id);
      session.errand?.finish();
      session.showBusy(false);
      if (session.unsaved) session.save();
    });
    return session;
  }
}
