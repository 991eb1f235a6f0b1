import type { ActorRefFrom } from 'xstate';
import type { SessionRef, StageFields } from '../hooks/protocol.js';
import type { Result } from '../hooks/result.js';
import type { HookRun } from '../hooks/run-hook.js';
import type { Host, Prompt, SessionInfo } from '../host/host.js';
import { limits } from '../limits.js';
import type { sessionMachine } from '../machines/session-machine.js';
import type { Release } from '../workspace/locks.js';
import type { SessionRecord } from '../workspace/session-records.js';
import type { Runtime } from './runtime.js';

export type Observation =
  | { stage: 'observe_message'; fields: StageFields['observe_message'] }
  | { stage: 'tool_after'; fields: StageFields['tool_after'] };

/** What the host waits for at the gate, and what the actors have found for it so far. */
export interface Errand {
  /** The host's own system prompt, for a request. */
  system: string[];
  result: Result;
  failures: HookRun[];
  /** The texts for a message, or the prompt for a summary. */
  texts: string[];
  finish(): void;
}

export const BUSY_LOCK = 'busy-';

/** The texts and handles that a session's actors pass to each other. The machine holds the decisions, and none of this. */
export class Session {
  actor!: ActorRefFrom<typeof sessionMachine>;
  agent: string;
  readonly observations: Observation[] = [];
  errand?: Errand;
  answer = '';
  idleFailures: HookRun[] = [];
  /** The continue or the beat to send. */
  outgoing?: Prompt;
  /** The prompt that `recover` gave this turn. */
  stopgap?: string;
  /** Why the last turn failed. */
  error?: string;
  /** When the user last spoke. */
  spokeAt = 0;
  /** The record has changes that are not on disk. */
  unsaved = false;
  #turn = new AbortController();
  #busyLock: Promise<Release | undefined> = Promise.resolve(undefined);

  constructor(
    private readonly runtime: Runtime,
    public host: Host,
    readonly info: SessionInfo,
    readonly record: SessionRecord,
  ) {
    this.agent = info.agent ?? Object.keys(record.prompts).at(-1) ?? '';
  }

  get id(): string {
    return this.info.id;
  }

  /** The `session` that hooks get. */
  ref(): SessionRef {
    const { id, directory, parent } = this.info;
    const heartbeat = this.runtime.heartbeat.sessionId() === id || undefined;
    return { id, agent: this.agent, directory, parent, heartbeat };
  }

  /** The system prompt for the agent's next request; `undefined` leaves the host's. */
  systemPrompt(): string | undefined {
    return this.record.beatPrompt ?? this.record.prompts[this.agent] ?? this.stopgap;
  }

  /** Aborts when the running turn does. */
  turnSignal(): AbortSignal {
    return this.#turn.signal;
  }

  abortHooks(): void {
    this.#turn.abort();
    this.#turn = new AbortController();
  }

  /** From now on the session gets notifications. */
  manage(): void {
    const { workspace } = this.runtime;
    this.record.cursor ??= workspace.orElse('read the notifications', () => workspace.notifications.head(), 0);
  }

  /** Keeps a text for the next turn. */
  addNote(text: string): Promise<void> {
    this.record.notes = [...this.record.notes.filter((note) => note !== text), text].slice(-limits.notes);
    return this.save();
  }

  takeNotes(): string[] {
    this.unsaved ||= this.record.notes.length > 0;
    return this.record.notes.splice(0);
  }

  /** Never rejects. */
  save(): Promise<void> {
    this.unsaved = false;
    return this.runtime.background.track('save a session', this.runtime.workspace.records.write(this.id, this.record));
  }

  /** Shows the heartbeat's owner, in whichever process, whether this session is busy. */
  showBusy(busy: boolean): void {
    const { workspace, background } = this.runtime;
    const next = this.#busyLock.then(async (release) => {
      await release?.();
      return busy ? workspace.locks.tryTake(BUSY_LOCK + encodeURIComponent(this.id)) : undefined;
    });
    background.track('mark a session as busy', next);
    this.#busyLock = next.catch(() => undefined);
  }
}
