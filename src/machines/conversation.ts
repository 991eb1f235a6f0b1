/** What passes between the model, the hooks and the charts. */

export type Stage =
  | 'discover'
  | 'mutate_request'
  | 'observe_message'
  | 'idle'
  | 'heartbeat'
  | 'compacting'
  | 'format_notification'
  | 'recover'
  | 'execute_tool'
  | 'tool_before'
  | 'tool_after'
  | 'deliver';

export interface HookFailure {
  file: string;
  stage: Stage;
  /** The file, the stage and the cause, in words. */
  failure: string;
}

export interface Model {
  providerID: string;
  modelID: string;
}

export interface SessionAddress {
  id: string;
  directory: string;
}

export interface Prompt {
  text: string;
  /** Hidden from the user. */
  synthetic: boolean;
  /** Left out, the session keeps its own. */
  agent?: string;
  model?: Model;
}

/** What hooks make of the system prompt. */
export interface SystemPrompt {
  text: string;
  /** It goes after opencode's own prompt, not in its place. */
  append: boolean;
}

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
