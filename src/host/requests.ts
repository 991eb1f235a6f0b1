import type { z } from 'zod';
import type { Model } from '../machines/conversation.js';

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

export interface ToolUse {
  tool: string;
  callID: string;
}

/** What the host asks of the plugin, and waits for. Only `callTool` rejects. */
export interface Requests {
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
}
