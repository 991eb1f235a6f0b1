import type { HistoryMessage, SessionRef } from '../../hooks/protocol.js';
import type { Host, SessionInfo } from '../../host/host.js';
import type { Memory } from './memory.js';

/** An opencode session: where it runs, as which agent, and what it keeps on disk. */
export class Session {
  agent: string;
  /** When the user last spoke. */
  spokeAt = 0;
  #turn = new AbortController();

  constructor(
    public host: Host,
    readonly info: SessionInfo,
    readonly memory: Memory,
    private readonly isHeartbeat: (id: string) => boolean,
  ) {
    this.agent = info.agent ?? Object.keys(memory.record.prompts).at(-1) ?? '';
  }

  get id(): string {
    return this.info.id;
  }

  /** The `session` that hooks get. */
  ref(): SessionRef {
    const { id, directory, parent } = this.info;
    return { id, agent: this.agent, directory, parent, heartbeat: this.isHeartbeat(id) || undefined };
  }

  history(): Promise<HistoryMessage[]> {
    return this.host.history(this.info, this.agent);
  }

  /** Aborts when the running turn does. */
  turnSignal(): AbortSignal {
    return this.#turn.signal;
  }

  abortHooks(): void {
    this.#turn.abort();
    this.#turn = new AbortController();
  }
}
