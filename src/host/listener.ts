import type { z } from 'zod';
import type { Model, Part } from '../machines/conversation.js';
import type { Host } from './host.js';

export interface OfferedTool {
  name: string;
  description: string;
  parameters: z.ZodRawShape;
}

/** Who calls a tool, as the host tells it. */
export interface ToolCaller {
  sessionId: string;
  callID: string;
  signal: AbortSignal;
  /** Resolves only if the user's rules, or the user, allow all the patterns. Its error must reach the host as it is. */
  ask(permission: string, patterns: string[]): Promise<void>;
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
  cache: { read: number; write: number };
  cost?: number;
  model?: Model;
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
  tools(): OfferedTool[];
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
