import type { HistoryMessage } from '../hooks/protocol.js';
import type { Model, Prompt, SessionAddress } from '../machines/conversation.js';
import type { LogRecord } from '../workspace/log.js';
import type { ModelInfo } from './models.js';

export interface SessionInfo {
  id: string;
  title: string;
  directory: string;
  parent?: string;
  agent?: string;
  archived: boolean;
  /** The user has undone a message, which any further prompt would make final. */
  undone?: boolean;
  /** Milliseconds since 1970, as is `updated`. */
  created?: number;
  updated: number;
}

/** What the plugin asks of opencode, through one project directory. A call that fails throws. */
export interface Host {
  readonly major: 1 | 2;
  readonly directory: string;
  /** An `opencode run`, which ends at its first idle. */
  readonly isOneShot: boolean;
  /** Mirrors a record to the host's log, where it has one. */
  report(record: LogRecord): void;
  /** Does nothing where the host has no toasts. */
  toast(message: string, variant: 'info' | 'error'): void;
  /** Makes the host load a directory, and with it this plugin if it is configured there. */
  visit(directory: string): Promise<void>;
  /** Each with the model that its definition names. */
  agents(): Promise<Array<{ name: string; model?: Model }>>;
  models(): Promise<ModelInfo[]>;
  /** `undefined` for an id that the host does not know. */
  session(id: string): Promise<SessionInfo | undefined>;
  /** Top-level sessions of all directories, the most recently updated first. */
  sessions(limit: number): Promise<SessionInfo[]>;
  /** What the model sees: the last summary, the messages kept beside it, and all after it.
   * `agent` is for those whose own the host does not record. */
  history(session: SessionAddress, agent: string): Promise<HistoryMessage[]>;
  isBusy(session: SessionAddress): Promise<boolean>;
  createSession(title: string | undefined): Promise<string>;
  /** Starts a turn and does not wait for it. */
  prompt(session: SessionAddress, prompt: Prompt): Promise<void>;
  abort(session: SessionAddress): Promise<void>;
  remove(session: SessionAddress): Promise<void>;
  /** Brings a session, with its messages, from another directory into this one. */
  adopt(session: SessionAddress): Promise<SessionInfo>;
  /** False where the host can't archive. */
  archive(session: SessionAddress): Promise<boolean>;
  /** Resolves once the summary is in place. */
  compact(session: SessionAddress, model: Model | undefined): Promise<void>;
  /** The hooks' tools have changed. A host that can offers the new ones from its next request on. */
  reloadTools(): Promise<void>;
}
