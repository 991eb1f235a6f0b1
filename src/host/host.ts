import type { HistoryMessage, Part } from '../hooks/protocol.js';
import type { Tool, ToolCaller } from '../tools/tool.js';
import type { LogRecord } from '../workspace/log.js';
import type { Model } from '../workspace/settings-schema.js';

export interface SessionInfo {
  id: string;
  title: string;
  directory: string;
  parent?: string;
  agent?: string;
  archived: boolean;
  updated: number;
}

export type SessionAddress = Pick<SessionInfo, 'id' | 'directory'>;

export interface Prompt {
  text: string;
  /** Hidden from the user. */
  synthetic: boolean;
  /** Left out, the session keeps its own. */
  agent?: string;
  model?: Model;
}

/** What the plugin asks of opencode, through one project directory. A call that fails throws. */
export interface Host {
  readonly directory: string;
  /** An `opencode run`, which ends at its first idle. */
  readonly isOneShot: boolean;
  /** Mirrors a record to the host's log, and shows an alert as a toast, where the host has those. */
  report(record: LogRecord): void;
  /** Makes the host load a directory, and with it this plugin if it is configured there. */
  visit(directory: string): Promise<void>;
  agents(): Promise<string[]>;
  /** As `provider/model`. */
  models(): Promise<string[]>;
  /** `undefined` for an id that the host does not know. */
  session(id: string): Promise<SessionInfo | undefined>;
  /** Top-level sessions of all directories, the most recently updated first. */
  sessions(limit: number): Promise<SessionInfo[]>;
  /** The messages from the last summary on. `agent` is for those whose own the host does not record. */
  history(session: SessionAddress, agent: string): Promise<HistoryMessage[]>;
  isBusy(session: SessionAddress): Promise<boolean>;
  createSession(title: string | undefined): Promise<string>;
  /** Starts a turn and does not wait for it. */
  prompt(session: SessionAddress, prompt: Prompt): Promise<void>;
  abort(session: SessionAddress): Promise<void>;
  /** False where the host can't archive. */
  archive(session: SessionAddress): Promise<boolean>;
  /** Resolves once the summary is in place. */
  compact(session: SessionAddress, model: Model | undefined): Promise<void>;
  /** The hooks' tools have changed. A host that can offers the new ones from its next request on. */
  reloadTools(): Promise<void>;
}

export interface ModelResponse {
  parts: Part[];
  /** The model stopped by itself, with no tool call. */
  final: boolean;
}

export interface Usage {
  input: number;
  output: number;
  reasoning: number;
  cache: { write: number };
}

export interface ToolUse {
  tool: string;
  callID: string;
}

export type Status = 'busy' | 'idle' | 'aborted' | 'failed' | 'deleted';

/** What an adapter tells the plugin. Only `callTool` rejects. */
export interface HostListener {
  /** Resolves when the hooks that are on disk now have been discovered. */
  discovered(): Promise<void>;
  /** As of the last discovery. */
  tools(): Tool[];
  callTool(name: string, args: unknown, caller: ToolCaller): Promise<string>;
  /** A message is about to enter a session. Gives the synthetic texts that go with it. */
  message(session: string, message: { fromUser: boolean; agent?: string }): Promise<string[]>;
  /** The agent is about to call the model. Gives the system prompt, or `undefined` to leave the host's. */
  request(session: string, request: { agent: string; model: Model; system: string[] }): Promise<string | undefined>;
  /** Gives the prompt for the summary, or `undefined` to leave the host's. */
  compacting(session: string): Promise<string | undefined>;
  beforeTool(
    session: string,
    use: ToolUse & { args: unknown },
  ): Promise<{ deny?: string; args?: Record<string, unknown> }>;
  /** `result` is left out if the tool failed. */
  afterTool(session: string, use: ToolUse, result?: { title: string; output: string }): void;
  /** Whether this directory is running the session, so that its events matter. */
  follows(session: string): boolean;
  response(session: string, response: ModelResponse): void;
  usage(session: string, usage: Usage, of: 'response' | 'summary'): void;
  status(session: string, status: Status, error?: string): void;
  /** Reports a failure of the adapter's own. `what` completes "Could not ...". */
  trouble(what: string, error: unknown): void;
  /** Says once in the log what this host can't do. */
  lacks(what: string): void;
  /** The directory is being unloaded. Resolves when its work has drained. */
  detach(): Promise<void>;
}

/** Joins a project directory to the workspace. `undefined` if there is no workspace. */
export type Attach = (host: Host) => HostListener | undefined;
