import type { ActorRefFrom } from 'xstate';
import type { Host, SessionInfo } from '../../host/host.js';
import type { SystemPrompt } from '../../machines/conversation.js';
import type { RunName } from '../../machines/run/run.js';
import type { HeldRequest, SessionEvent } from '../../machines/session/session.js';
import { NO_HELD_REQUEST } from '../../machines/session/session.js';
import type { sessionMachine } from '../../machines/session/session-machine.js';
import type { TurnChanges } from '../../machines/session/stages.js';
import { exchange } from '../../support/actors.js';
import { Background } from '../../support/background.js';
import { KeyedQueue } from '../../support/keyed-queue.js';
import type { BaseServices } from '../base-services.js';
import { TurnRouter } from '../run/turn-router.js';
import { DiscoverNotes } from '../stages/discover-notes.js';
import { BusyMarks } from './busy-marks.js';
import { Memory, readRecord } from './memory.js';
import { Session, storedRun } from './session.js';

const MOST_LEFT_ALONE = 1000;

export interface LiveSession {
  session: Session;
  actor: ActorRefFrom<typeof sessionMachine>;
}

interface GateResult {
  session: Session;
  request: HeldRequest;
  /** The prompt that `recover` gave for this turn, if `mutate_request` failed. */
  recoveryPrompt?: SystemPrompt;
  changes: TurnChanges;
}

/** The sessions that have a living actor. Any other is picked up from disk when it is needed. */
export class Sessions {
  readonly #live = new Map<string, LiveSession>();
  readonly #gates = new KeyedQueue();
  /** The ids under which a job's watch is calling a tool, with no session of opencode's behind it. */
  readonly #watches: string[] = [];
  readonly #leftAlone = new Set<string>();
  readonly #marks: BusyMarks;
  readonly turns = new TurnRouter();
  /** The hooks' actions that are being performed. A run waits for them, since a `send` starts another turn. */
  readonly actions: Background;
  readonly discoverNotes: DiscoverNotes;

  constructor(
    private readonly services: BaseServices,
    private readonly isHeartbeat: (id: string) => boolean,
  ) {
    const { workspace, background, hooks } = services;
    this.actions = new Background((what, error) => workspace.log.trouble(what, error));
    this.discoverNotes = new DiscoverNotes(hooks);
    this.#marks = new BusyMarks(workspace.locks, background);
  }

  /** Keeps all hooks away from a session of an opencode that a hook has started. */
  leaveAlone(id: string): void {
    this.#leftAlone.add(id);
    if (this.#leftAlone.size > MOST_LEFT_ALONE) this.#leftAlone.delete(this.#leftAlone.values().next().value as string);
  }

  isLeftAlone(id: string): boolean {
    return this.#leftAlone.has(id);
  }

  find(id: string): LiveSession | undefined {
    return this.#live.get(id);
  }

  /** Gives a session that must be live, as it is for the actors that its own chart invokes. */
  get(id: string): Session {
    const live = this.find(id);
    if (!live) throw new Error(`session ${id} has been let go`);
    return live.session;
  }

  all(): LiveSession[] {
    return [...this.#live.values()];
  }

  async open(host: Host, id: string): Promise<LiveSession> {
    const known = this.find(id)?.session;
    // OpenCode 2 can move a session to another directory, whose host then speaks for it.
    const hasMoved = known && known.host !== host && known.info.directory !== host.directory;
    const info = (known && !hasMoved ? undefined : await host.session(id)) ?? known?.info;
    if (!info) throw new Error(`there is no session "${id}"`);
    return this.openKnown(host, info);
  }

  /** Opens a session of any directory, under that directory's host if the plugin is loaded there. */
  async reach(id: string): Promise<LiveSession> {
    const { hosts } = this.services;
    const live = this.find(id);
    if (live) return live;
    const info = await hosts.any().session(id);
    if (!info) throw new Error(`there is no session "${id}"`);
    return this.openKnown((await hosts.reach(info.directory)) ?? hosts.any(), info);
  }

  /**
   * Sends an event that opencode waits on through the gate of the session's chart, one at a time. Resolves with what the
   * hooks have made for it, when opencode may go on.
   */
  atGate(host: Host, id: string, event: SessionEvent, agent?: string): Promise<GateResult> {
    return this.#gates.run(id, async () => {
      const { session, actor } = await this.open(host, id);
      session.agent = agent ?? session.agent;
      const opened = await exchange<typeof sessionMachine, 'gate.opened'>(actor, event, 'gate.opened');
      return {
        session,
        request: opened?.request ?? NO_HELD_REQUEST,
        recoveryPrompt: opened?.recoveryPrompt ?? undefined,
        changes: opened?.changes ?? {},
      };
    });
  }

  /** Notes what a session is doing, and shows the other processes whether that holds a beat back. */
  noteActivity(id: string, activity: Session['activity']): void {
    this.get(id).activity = activity;
    this.#marks.set(id, this.holdsBeatsBack(this.get(id)));
  }

  /** The sessions of this process that are in a turn. */
  busyHere(): string[] {
    return [
      ...this.all().flatMap(({ session }) => (session.activity === 'free' ? [] : [session.id])),
      ...this.#watches,
    ];
  }

  /** Counts `id` as in a turn while `work` runs. */
  whileBusy<T>(id: string, work: () => Promise<T>): Promise<T> {
    this.#watches.push(id);
    return work().finally(() => this.#watches.splice(this.#watches.indexOf(id), 1));
  }

  /** The sessions of all processes that hold a beat back. */
  busyAnywhere(): string[] {
    const here = this.all().flatMap(({ session }) => (this.holdsBeatsBack(session) ? [session.id] : []));
    return [...new Set([...here, ...this.#marks.others()])];
  }

  /** The live sessions that a subagent works for, the nearest first. */
  above({ info: { parent } }: Session): LiveSession[] {
    const live = parent ? this.find(parent) : undefined;
    return live ? [live, ...this.above(live.session)] : [];
  }

  /** The run that a session's turns belong to, or `undefined` if they are a person's. */
  runOf(id: string): RunName | undefined {
    const record = this.find(id)?.session.memory.record ?? readRecord(this.services.workspace, id);
    return storedRun(record, () => this.isHeartbeat(id));
  }

  /** A session that only waits holds no beat back, unless it is the one that the beat would go into. */
  private holdsBeatsBack({ id, activity }: Session): boolean {
    return activity === 'busy' || (activity === 'waiting' && this.isHeartbeat(id));
  }

  private openKnown(host: Host, info: SessionInfo): LiveSession {
    const live = this.find(info.id) ?? this.start(host, info);
    Object.assign(live.session, { host, info });
    return live;
  }

  private start(host: Host, info: SessionInfo): LiveSession {
    const { children, workspace, background } = this.services;
    const { id } = info;
    const memory = new Memory(workspace, background, id);
    const session = new Session(host, info, memory, this.isHeartbeat);
    const { prompts, beatPrompt, continues } = memory.record;
    const input = {
      id,
      isSubagent: info.parent !== undefined,
      frozen: Object.keys(prompts),
      hasBeatPrompt: beatPrompt !== undefined,
      continues,
      run: session.run,
    };
    const actor = children.spawn<LiveSession['actor']>(id, { type: 'session.open', input }, () => {
      this.#live.delete(id);
      this.#marks.set(id, false);
      memory.flush();
    });
    this.turns.connect(id, actor);
    const live = { session, actor };
    this.#live.set(id, live);
    return live;
  }
}
