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

export interface SessionRef {
  id: string;
  agent: string;
  directory: string;
  /** In a subagent's session, the session that started it. */
  parent?: string;
  heartbeat?: true;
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

/** Each stage's own input fields. */
export interface StageFields {
  discover: Record<never, never>;
  mutate_request: { session: SessionRef; history: HistoryMessage[]; system: string[] };
  observe_message: { session: SessionRef; thinking: string; calls: ToolCall[]; answer: string };
  idle: { session: SessionRef; answer: string; continues: number };
  heartbeat: { sessions: SessionSummary[]; history: HistoryMessage[] };
  compacting: { session: SessionRef; history: HistoryMessage[] };
  format_notification: { session: SessionRef; notifications: unknown[] };
  recover: { error: string; failed_hook: Stage; failed_file: string };
  execute_tool: { session: SessionRef; tool: string; args: Record<string, unknown> };
  tool_before: { session: SessionRef; tool: string; callID: string; args: unknown };
  tool_after: { session: SessionRef; tool: string; callID: string; title: string; output: string };
  deliver: { reports: Report[] };
}

/** The JSON object on a hook's stdin. */
export type HookInput<S extends Stage = Stage> = {
  [Each in S]: { hook: Each; cwd: string; prompts: Record<string, string> } & StageFields[Each];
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
  stages?: Stage | Stage[];
  rehearse?: Stage | Stage[];
  prewarm?: boolean;
  system?: string | string[];
  system_mode?: 'replace' | 'append';
  continue?: string;
  prompt?: string;
  user?: string;
  message?: string;
  result?: unknown;
  deny?: string | boolean | { reason: string };
  args?: Record<string, unknown>;
  modified?: string | string[];
  notify?: string | unknown[];
  notifications?: string | unknown[];
  actions?: Action[];
}
