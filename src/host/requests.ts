import type * as z from 'zod';
import type { Model, SystemPrompt } from '../machines/conversation.js';

export interface OfferedTool {
  name: string;
  /** The name that permission rules know it by, if that is another. */
  declared?: string;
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
  /** The agent's permission rules, without their verdicts. */
  rules(): Promise<Array<{ permission: string; pattern: string }>>;
}

export interface ToolUse {
  tool: string;
  callID: string;
}

export interface IncomingMessage {
  fromUser: boolean;
  agent?: string;
  /** For a host that does not tell the agent, and must be asked. */
  findAgent?(): Promise<string | undefined>;
  /** An opencode that a hook started has sent it, so its session is left alone. */
  isNested?: boolean;
}

export interface ModelRequest {
  agent: string;
  model: Model;
  system: string[];
  /** The text of the last message. */
  user: string;
  /** The most responses that the agent may give in one turn. */
  stepLimit?: number;
}

/** Empty to leave the request as it is. */
export interface Shaping {
  prompt?: SystemPrompt;
  /** The model must not be called, and the user is shown this text. */
  cancel?: string;
}

export interface Verdict {
  deny?: string;
  /** The tool must not run, and the model gets this text. */
  result?: string;
  args?: Record<string, unknown>;
}

/** What the host asks of the plugin, and waits for. Only `callTool` rejects. */
export interface Requests {
  /** Resolves when the hooks that are on disk now have been discovered. */
  discovered(): Promise<void>;
  /** As of the last discovery. */
  tools(): OfferedTool[];
  /** Whether hooks and tools apply to this agent in this session. */
  covers(session: string, agent: string): Promise<boolean>;
  callTool(name: string, args: unknown, caller: ToolCaller): Promise<string>;
  /** A message is about to enter a session. Gives the synthetic texts that go with it. */
  message(session: string, message: IncomingMessage): Promise<string[]>;
  /** The agent is about to call the model. */
  request(session: string, request: ModelRequest): Promise<Shaping>;
  /** Gives the instruction for the summary, or `undefined` to leave it. `soFar` is another plugin's. */
  compacting(session: string, soFar: string, agent?: string): Promise<string | undefined>;
  /** The session is about to come to rest. Resolves once a hook's continue, if there is one, has been sent. */
  concluding(session: string): Promise<void>;
  beforeTool(session: string, use: ToolUse & { args: unknown }): Promise<Verdict>;
  /** `result` is left out if the tool failed. Gives the text that the model gets in its place, if any. */
  afterTool(session: string, use: ToolUse, result?: { title: string; output: string }): Promise<string | undefined>;
}
