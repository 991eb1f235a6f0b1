/** The objects that the input of several stages holds. */

export interface ToolCall {
  type: 'tool';
  tool: string;
  callID: string;
  state: { status: 'running' | 'completed' | 'error'; input: unknown; output?: string; error?: string };
}

export type Part =
  | { type: 'text'; text: string; synthetic?: true }
  | { type: 'reasoning'; text: string }
  | { type: 'file'; mime: string; filename?: string }
  | ToolCall;

export interface SessionRef {
  id: string;
  agent: string;
  directory: string;
  /** The git worktree that holds `directory`, or else that folder itself. The home folder and `/` are no project. */
  project?: string;
  /** If the project is a linked worktree, the repository's main one. */
  main_worktree?: string;
  /** In a subagent's session, the session that started it. */
  parent?: string;
  heartbeat?: true;
  /** In a job's session, the job's name. */
  job?: string;
}

export interface HistoryMessage {
  role: 'user' | 'assistant';
  agent: string;
  parts: Part[];
}

export interface SessionSummary {
  id: string;
  title: string;
  agent: string;
  status: 'busy' | 'idle';
  /** When it last changed, in milliseconds since 1970. */
  updated: number;
}

export interface Report {
  id: string;
  /** When it was made, in ISO 8601. */
  time: string;
  /** A `report` is the agent's or a hook's, and an `alert` the plugin's. */
  kind: 'report' | 'alert';
  message: string;
  /** The name of the job that made it. */
  job?: string;
  /** A beat made it. */
  heartbeat?: true;
}

export type ExitReason = 'stop' | 'max_turns' | 'error' | 'cancel';

/** How a turn ended. */
export interface TurnEnd {
  exit_reason: ExitReason;
  error?: string;
  usage: { input_tokens: number; output_tokens: number };
  /** True if a `continue` would not be honoured. */
  final: boolean;
}
