import type { HookRun } from '../../hooks/running/run-hook.js';
import type { Host, SessionInfo } from '../../host/host.js';
import type { RunName } from '../../machines/run/run.js';
import { HEARTBEAT_RUN, jobOfRun } from '../../machines/run/run.js';
import type { HistoryMessage, SessionRef } from '../../protocol/shapes.js';
import type { SessionRecord } from '../../workspace/records/session-records.js';
import { lastAgentOf } from '../../workspace/records/session-records.js';
import { CallFacts } from './call-facts.js';
import type { Memory } from './memory.js';

/** An opencode session: where it runs, as which agent, and what it keeps on disk. */
export class Session {
  /** The agent that is answering, or that answered last. Its hooks and rights hold for the tool calls. */
  agent: string;
  /** The agent that the last message is for. */
  addressee: string;
  /** For a subagent, the agent that gave it its task. It may still be at work when that session has changed agent. */
  parentAgent?: string;
  /** When the user last spoke. */
  spokeAt = 0;
  /** What the chart has said last. A turn that is `waiting` needs a person or the provider before it can go on. */
  activity: 'free' | 'busy' | 'waiting' = 'free';
  /** Whether a turn has been stopped, or has ended at a refused permission, since `before_turn` last had a message. */
  wasInterrupted = false;
  /** The answers to `before_turn` that hold until the next message. */
  keptAnswers: HookRun[] = [];
  readonly calls = new CallFacts();
  #turn = new AbortController();

  constructor(
    public host: Host,
    public info: SessionInfo,
    readonly memory: Memory,
    private readonly isHeartbeat: (id: string) => boolean,
  ) {
    this.agent = info.agent ?? lastAgentOf(memory.record);
    this.addressee = this.agent;
  }

  /** A person can type ahead to another agent. That one takes over only with its first request, so no call loses its guard. */
  noteMessageFor(agent = this.agent): void {
    this.addressee = agent;
    if (this.activity === 'free') this.agent = agent;
  }

  get id(): string {
    return this.info.id;
  }

  /** The run that the session's turns belong to, or `undefined` if they are a person's. */
  get run(): RunName | undefined {
    return storedRun(this.memory.record, () => this.isHeartbeat(this.id));
  }

  /** Stores what the chart has decided. A chat that no run has ever used needs no record of that. */
  set run(run: RunName | undefined) {
    if (run !== undefined || this.run !== undefined) this.memory.setRun(run ?? null);
  }

  /** The job for which this session, or the one above it, was made. A chat that a job's hook sends to has none. */
  get ownJob(): string | undefined {
    const job = jobOfRun(this.run);
    return job === this.memory.record.job ? job : undefined;
  }

  /** The `session` that hooks get. */
  ref(agent = this.agent): SessionRef {
    const { id, directory, parent } = this.info;
    return {
      id,
      agent,
      directory,
      parent,
      heartbeat: this.isHeartbeat(id) || undefined,
      job: this.ownJob,
    };
  }

  history(): Promise<HistoryMessage[]> {
    return this.host.history(this.info, this.agent);
  }

  /** Gives a signal that aborts when the running turn is stopped. */
  turnSignal(): AbortSignal {
    return this.#turn.signal;
  }

  abortHooks(): void {
    this.#turn.abort();
    this.#turn = new AbortController();
  }
}

/** Where a record names no run, as one from an earlier release, the heartbeat's session is taken to be the heartbeat's. */
export function storedRun({ run }: Pick<SessionRecord, 'run'>, isHeartbeat: () => boolean): RunName | undefined {
  if (run === undefined) return isHeartbeat() ? HEARTBEAT_RUN : undefined;
  return run ?? undefined;
}
