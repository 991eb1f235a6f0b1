/** The hook protocol: what a hook reads on stdin, and what it may print. */

import type { Part, Stage, ToolCall } from '../machines/conversation.js';

export type { Part, Stage, ToolCall };

export const STAGES = [
  'discover',
  'mutate_request',
  'observe_message',
  'idle',
  'heartbeat',
  'compacting',
  'format_notification',
  'recover',
  'execute_tool',
  'tool_before',
  'tool_after',
  'deliver',
] as const satisfies Stage[];

/** The names that later versions of the protocol give to three stages. */
export const NEW_NAMES = { tool_before: 'before_tool', tool_after: 'after_tool', idle: 'before_stop' } as const;

export type NewStage = (typeof NEW_NAMES)[keyof typeof NEW_NAMES];

/** A stage under either of its names. */
export type StageName = Stage | NewStage;

export interface HostInfo {
  name: 'opencode-evolve';
  version: 3;
  /** What is fired, under the new names. */
  stages: StageName[];
}

export interface SessionRef {
  id: string;
  agent: string;
  directory: string;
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
  /** Milliseconds since 1970. */
  updated: number;
}

export interface Report {
  id: string;
  /** In ISO 8601. */
  time: string;
  /** A `report` is the agent's or a hook's, and an `alert` the plugin's. */
  kind: 'report' | 'alert';
  message: string;
}

export type ExitReason = 'stop' | 'max_turns' | 'error' | 'cancel';

/** How a turn ended. */
export interface TurnEnd {
  exit_reason: ExitReason;
  error?: string;
  usage: { input_tokens: number; output_tokens: number };
  /** A `continue` would not be honoured. */
  final: boolean;
}

interface CallFields {
  session: SessionRef;
  tool: string;
  callID: string;
}

/** Each stage's own input fields. Every hook gets the optional ones too, but for what its stage lacks. */
export interface StageFields {
  discover: Record<never, never>;
  mutate_request: { session: SessionRef; history: HistoryMessage[]; system: string[]; user?: string; model?: string };
  observe_message: { session: SessionRef; thinking: string; calls: ToolCall[]; answer: string };
  idle: { session: SessionRef; answer: string; continues: number } & Partial<TurnEnd>;
  heartbeat: { sessions: SessionSummary[]; history: HistoryMessage[] };
  compacting: { session: SessionRef; history: HistoryMessage[]; prompt?: string };
  format_notification: { session: SessionRef; notifications: unknown[]; sessions?: SessionSummary[] };
  recover: { error: string; failed_hook: Stage; failed_file: string };
  execute_tool: { session: SessionRef; tool: string; args: Record<string, unknown> };
  tool_before: CallFields & { args: unknown; turn?: number };
  tool_after: CallFields & { title: string; output: string; args?: unknown; duration_ms?: number; turn?: number };
  deliver: { reports: Report[] };
}

/** The fields of the renamed stages, under their new names. */
export interface NewStageFields {
  before_tool: Required<StageFields['tool_before']> & { call_id: string };
  after_tool: Required<StageFields['tool_after']> & { call_id: string; result: string };
  before_stop: StageFields['idle'] & TurnEnd & { transcript: HistoryMessage[] };
}

/** What every stage has. A hook of version 2 also gets `history` wherever there is a session. */
export interface CommonFields {
  cwd: string;
  prompts: Record<string, string>;
  host: HostInfo;
  session: SessionRef;
  /** The time in ISO 8601, with the offset of `timezone`. */
  now: string;
  /** The IANA name of the workspace's time zone. */
  timezone: string;
  history?: HistoryMessage[];
}

/** The JSON object on the stdin of a hook that takes the old names. */
export type HookInput<S extends Stage = Stage> = {
  [Each in S]: { hook: Each; cwd: string; prompts: Record<string, string> } & Partial<CommonFields> & StageFields[Each];
}[S];

/** The JSON object on a hook's stdin, for a stage under either name. */
export type StageInput<S extends StageName = StageName> = {
  [Each in S]: { hook: Each } & CommonFields & (StageFields & NewStageFields)[Each];
}[S];

/** A description alone stands for a required string. */
export type Parameter =
  string | { type?: string; description?: string; optional?: boolean; enum?: Array<string | number | boolean> };

export interface ToolDefinition {
  name: string;
  description?: string;
  parameters?: Record<string, Parameter>;
  /** The arguments whose values are the permission patterns. */
  permission?: { arg: string | string[] };
}

export type Action =
  | { type: 'send'; session_id: string; message: string; synthetic?: boolean }
  | { type: 'create_session'; title?: string }
  | { type: 'report'; message: string };

/** One JSON object on a hook's stdout. */
export interface HookOutput {
  log?: unknown;
  error?: unknown;
  name?: string;
  test?: string;
  tools?: ToolDefinition[];
  stages?: StageName | StageName[];
  rehearse?: StageName | StageName[];
  prewarm?: boolean;
  system?: string | string[];
  system_mode?: 'replace' | 'append';
  cancel?: string | boolean | { reason?: string };
  continue?: string;
  prompt?: string;
  user?: string;
  message?: string;
  to?: { sessions?: string[]; identity?: unknown };
  result?: unknown;
  output?: unknown;
  deny?: string | boolean | { reason: string };
  args?: Record<string, unknown>;
  modified?: string | string[];
  notify?: string | unknown[];
  notifications?: string | unknown[];
  actions?: Action[];
}
