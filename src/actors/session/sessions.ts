import type { ActorRefFrom } from 'xstate';
import type { Host, SessionInfo } from '../../host/host.js';
import type { Hosts } from '../../host/hosts.js';
import type { SessionContext, SessionEvent } from '../../machines/session/session.js';
import type { sessionMachine } from '../../machines/session/session-machine.js';
import type { Background } from '../../support/background.js';
import { KeyedQueue } from '../../support/keyed-queue.js';
import type { Children } from '../children.js';
import type { BusyMarks } from './busy-marks.js';
import { Memory, type MemoryStore } from './memory.js';
import { Session } from './session.js';

export interface LiveSession {
  session: Session;
  actor: ActorRefFrom<typeof sessionMachine>;
}

interface Needs {
  children: Children;
  hosts: Pick<Hosts, 'any' | 'reach'>;
  store: MemoryStore;
  marks: BusyMarks;
  background: Background;
  isHeartbeat(id: string): boolean;
}

const REMEMBERED_ORIGINS = 1000;

/** The sessions that have a living actor. Any other is picked up from disk when it is needed. */
export class Sessions {
  readonly #live = new Map<string, LiveSession>();
  readonly #gates = new KeyedQueue();
  /** Lets the host go on, for each session at whose gate it waits. */
  readonly #waiting = new Map<string, () => void>();
  /** Whether the last turn of a session that was let go followed from a beat. A background job may wake it again. */
  readonly #origins = new Map<string, boolean>();

  constructor(private readonly needs: Needs) {}

  find(id: string): LiveSession | undefined {
    return this.#live.get(id);
  }

  /** For the session's own actors, which run only while it lives. */
  get(id: string): Session {
    const live = this.find(id);
    if (!live) throw new Error(`session ${id} has been let go`);
    return live.session;
  }

  all(): LiveSession[] {
    return [...this.#live.values()];
  }

  async open(host: Host, id: string): Promise<LiveSession> {
    const info = this.find(id)?.session.info ?? (await host.session(id));
    if (!info) throw new Error(`there is no session "${id}"`);
    return this.openKnown(host, info);
  }

  /** Opens a session of any directory, under that directory's host if the plugin is loaded there. */
  async reach(id: string): Promise<LiveSession> {
    const { hosts } = this.needs;
    const live = this.find(id);
    if (live) return live;
    const info = await hosts.any().session(id);
    if (!info) throw new Error(`there is no session "${id}"`);
    return this.openKnown((await hosts.reach(info.directory)) ?? hosts.any(), info);
  }

  /** Sends an event that the host waits on, and resolves when the machine's gate lets the host go on. One at a time. */
  atGate(
    host: Host,
    id: string,
    event: SessionEvent,
    agent?: string,
  ): Promise<{ session: Session; context: SessionContext }> {
    return this.#gates.run(id, async () => {
      const { session, actor } = await this.open(host, id);
      session.agent = agent ?? session.agent;
      // It may have ended while it was being opened, and would then never answer.
      if (actor.getSnapshot().status === 'active') {
        await new Promise<void>((resolve) => {
          this.#waiting.set(id, resolve);
          actor.send(event);
        });
      }
      return { session, context: actor.getSnapshot().context };
    });
  }

  answerHost(id: string): void {
    this.#waiting.get(id)?.();
    this.#waiting.delete(id);
  }

  busyHere(): string[] {
    return this.all().flatMap(({ session, actor }) => (actor.getSnapshot().hasTag('busy') ? [session.id] : []));
  }

  /** In this process or any other. One that waits for a person is left out, unless it is the heartbeat's own. */
  busyAnywhere(): string[] {
    const waiting = this.all().flatMap(({ session, actor }) =>
      actor.getSnapshot().hasTag('waiting') ? [session.id] : [],
    );
    const busy = new Set([...this.busyHere(), ...this.needs.marks.others()]);
    return [...busy].filter((id) => !waiting.includes(id) || this.needs.isHeartbeat(id));
  }

  /** The sessions that a subagent works for, the nearest first, as far as they live. */
  above({ info: { parent } }: Session): LiveSession[] {
    const live = parent ? this.find(parent) : undefined;
    return live ? [live, ...this.above(live.session)] : [];
  }

  isForBeat(id: string): boolean {
    const live = this.find(id);
    if (live) return live.actor.getSnapshot().context.forBeat === true;
    return this.#origins.get(id) ?? this.needs.isHeartbeat(id);
  }

  private openKnown(host: Host, info: SessionInfo): LiveSession {
    const live = this.find(info.id) ?? this.start(host, info);
    live.session.host = host;
    return live;
  }

  private rememberOrigin(id: string): void {
    const forBeat = this.isForBeat(id);
    this.#origins.delete(id);
    if (forBeat || this.needs.isHeartbeat(id)) this.#origins.set(id, forBeat);
    if (this.#origins.size > REMEMBERED_ORIGINS) this.#origins.delete(this.#origins.keys().next().value as string);
  }

  private start(host: Host, info: SessionInfo): LiveSession {
    const { children, store, marks, background, isHeartbeat } = this.needs;
    const { id } = info;
    const memory = new Memory(store, background, id);
    const { prompts, beatPrompt, continues } = memory.record;
    const input = {
      id,
      isSubagent: info.parent !== undefined,
      frozen: Object.keys(prompts),
      hasBeatPrompt: beatPrompt !== undefined,
      continues,
      forBeat: this.isForBeat(id),
    };
    const actor = children.spawn<LiveSession['actor']>(id, { type: 'session.open', input }, () => {
      this.rememberOrigin(id);
      this.#live.delete(id);
      this.answerHost(id);
      marks.set(id, false);
      memory.flush();
    });
    const live = { session: new Session(host, info, memory, isHeartbeat), actor };
    this.#live.set(id, live);
    return live;
  }
}
