import type { HistoryMessage } from '../hooks/protocol.js';
import type { Model, Prompt, SessionAddress } from '../machines/conversation.js';
import type { LogRecord } from '../workspace/log.js';
import type { ModelInfo } from './models.js';
import type { PermissionAction } from './permission-rules.js';

export interface SessionInfo {
  id: string;
  title: string;
  directory: string;
  parent?: string;
  agent?: string;
  archived: boolean;
  /** The user has undone a message, which any further prompt would make final. */
  undone?: boolean;
  /** `created` and `updated` are in milliseconds since 1970. */
  created?: number;
  updated: number;
}

/** What the plugin asks of opencode, through one project directory. A call that fails throws. */
export interface Host {
  readonly major: 1 | 2;
  readonly directory: string;
  /** Whether this process is an `opencode run`, which exits as soon as its session is idle. */
  readonly isOneShot: boolean;
  /** Copies a record to opencode's own log. OpenCode 2 has no log for plugins. */
  report(record: LogRecord): void;
  /** Shows a toast. OpenCode 2 has no toasts for plugins. */
  toast(message: string, variant: 'info' | 'error'): void;
  /** Makes the host load a directory, and with it this plugin if it is configured there. */
  visit(directory: string): Promise<void>;
  /** Lists the visible agents, each with the model that its definition names. */
  agents(): Promise<Array<{ name: string; model?: Model }>>;
  /** Tells what opencode would do if this agent asked for the permission. Nobody is asked. Throws for an unknown agent. */
  ruleFor(agent: string, permission: string, patterns: string[]): Promise<PermissionAction>;
  /** Names the tools that opencode lets this agent call. opencode 1 tells only `<server>_*` of an MCP server's. */
  toolsOf(agent: string): Promise<string[]>;
  models(): Promise<ModelInfo[]>;
  /** Gives `undefined` for an id that opencode does not know. */
  session(id: string): Promise<SessionInfo | undefined>;
  /** Lists the top-level sessions of all directories, the most recently updated first. */
  sessions(limit: number): Promise<SessionInfo[]>;
  /**
   * Gives the messages that the model sees: the last summary, the messages kept beside it, and all after it. A message
   * for which opencode has recorded no agent is given `agent`.
   */
  history(session: SessionAddress, agent: string): Promise<HistoryMessage[]>;
  /**
   * Whether an undo has removed the texts that entered with the message of this receipt, or will with the message that is
   * entering now. Call it from `Requests.message`: before that, the user can still redo.
   */
  wasUndone(session: SessionAddress, receipt: string): Promise<boolean>;
  /** A session that waits to retry a request counts as busy here. */
  isBusy(session: SessionAddress): Promise<boolean>;
  createSession(title: string | undefined): Promise<string>;
  /** Shows a line to the person at a session, and starts no turn. On opencode 1 it is a toast. */
  showLine(session: SessionAddress, line: string): Promise<void>;
  /** Starts a turn and does not wait for it. */
  prompt(session: SessionAddress, prompt: Prompt): Promise<void>;
  /** Refuses a permission prompt of this session, if it is still open. The model is told the reason, and the turn goes on. */
  refuse(session: SessionAddress, promptId: string, reason: string): Promise<void>;
  abort(session: SessionAddress): Promise<void>;
  remove(session: SessionAddress): Promise<void>;
  /** Brings a session, with its messages, from another directory into this one. */
  adopt(session: SessionAddress): Promise<SessionInfo>;
  /** Gives false if this opencode can't archive sessions. */
  archive(session: SessionAddress): Promise<boolean>;
  /** Resolves once the summary is in place. */
  compact(session: SessionAddress, model: Model | undefined): Promise<void>;
  /** Tells opencode that the hooks' tools have changed. OpenCode 2 offers the new ones from its next request on. */
  reloadTools(): Promise<void>;
}
