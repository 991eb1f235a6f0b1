import type * as z from 'zod';
import type { Model, Part, SystemPrompt } from '../machines/conversation.js';
import type { PermissionAnswer, PermissionRequest, ToolSummary } from '../machines/session/stages.js';
import type { AgentDefinition } from '../workspace/agent-definition.js';

export interface OfferedTool {
  name: string;
  /** The name that the hook gave the tool, if it is offered under another. Permission rules use this one. */
  declared?: string;
  description: string;
  parameters: z.ZodRawShape;
  asksByDefault?: boolean;
  forPlan?: boolean;
}

/** Which tools a request may offer. A tool is not denied by being left out. */
export interface ToolOffer {
  /** These are left out, whether they are ours or opencode's. */
  withheld: string[];
  /** If this is given, only these of our own tools stay. */
  ours?: string[];
}

/** An image or a PDF for the model. */
export interface Attachment {
  mime: string;
  /** The content, in base64. */
  data: string;
  filename?: string;
}

/** What opencode tells a tool about its call. */
export interface ToolCaller {
  sessionId: string;
  callID: string;
  signal: AbortSignal;
  /** Resolves if the permission rules, or the user, allow all the patterns. Its error must reach opencode unchanged. */
  ask(permission: string, patterns: string[]): Promise<void>;
  /** Adds a file to the tool's result. It is missing where no model is calling. */
  attach?(file: Attachment): void;
  /** Gives the agent's permission rules, without their actions. */
  rules(): Promise<Array<{ permission: string; pattern: string }>>;
}

export interface ToolUse {
  tool: string;
  callID: string;
}

export interface IncomingMessage {
  fromUser: boolean;
  /** Names this message for `Host.wasUndone`. It can be stored. */
  receipt: string;
  parts: Part[];
  agent?: string;
  /** Lists the tools that the agent will be offered. opencode 1 does not tell. */
  findTools?(agent: string): Promise<ToolSummary[]>;
  /** Asks OpenCode 2 for the agent, which it does not give with a message. */
  findAgent?(): Promise<string | undefined>;
  /** The message comes from an `opencode run` that a hook started, so hooks must leave its session alone. */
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
  /** The request is the first of a turn that OpenCode 2's service has resumed by itself after a restart. */
  isResumed?: boolean;
  /** The tools on offer. opencode 1 does not tell. */
  tools?: ToolSummary[];
}

/** How the hooks change a model request. An empty object leaves it as it is. */
export interface RequestChanges {
  prompt?: SystemPrompt;
  /** The model must not be called, and the user is shown this text. */
  cancel?: string;
  /** Only the tools with these names stay on offer. */
  onlyTools?: string[];
  /** The owner's zone. Where opencode's own prompt gives the date, it is given in this zone. */
  timezone?: string;
}

/** What the `tool_before` hooks have decided about a call. */
export interface Verdict {
  deny?: string;
  /** The tool must not run, and the model gets this text. */
  result?: string;
  args?: Record<string, unknown>;
  /** Further variables for a shell command. */
  env?: Record<string, string>;
}

/** What a tool gave that did not throw an error. */
export interface ToolOutcome {
  title: string;
  output: string;
  /** Only a shell command that has ended has this. It is null if the command was killed, as after a timeout. */
  exit_code?: number | null;
}

/** What the host asks of the plugin, and waits for. Only `callTool` rejects. */
export interface Requests {
  /** Resolves when the hooks that are on disk now have been discovered. */
  discovered(): Promise<void>;
  /** Gives the tools that the last discovery found. */
  tools(): OfferedTool[];
  toolsToOffer(session: string, agent: string): Promise<ToolOffer>;
  /** Gives the workspace's own definition of the agent that the plugin adds, if it has one. */
  agentDefinition(): Promise<AgentDefinition | undefined>;
  callTool(name: string, args: unknown, caller: ToolCaller): Promise<string>;
  /** A message is about to enter a session. Gives the texts, hidden from the user, that enter with it. */
  message(session: string, message: IncomingMessage): Promise<string[]>;
  /** The agent is about to call the model. */
  request(session: string, request: ModelRequest): Promise<RequestChanges>;
  /**
   * OpenCode 2 is about to send the session to the model outside any turn, to keep the provider's cache warm or to ask a
   * side question. It does not report what that costs.
   */
  sideRequest(session: string, request: Pick<ModelRequest, 'agent' | 'system'>): Promise<RequestChanges>;
  /**
   * Gives the instruction for a summary, or `undefined` to keep opencode's. `soFar` is one that another plugin has set.
   */
  compacting(session: string, soFar: string, agent?: string): Promise<string | undefined>;
  /** The session is about to come to rest. Resolves once a hook's continue, if there is one, has been sent. */
  concluding(session: string): Promise<void>;
  /** A permission rule says `ask`. Gives `ask` if the person is indeed to be asked. */
  permission(session: string, request: PermissionRequest): Promise<PermissionAnswer>;
  /** Whether the plugin may refuse a permission prompt of this session, in a person's place. */
  refusesPrompts(session: string): Promise<boolean>;
  beforeTool(session: string, use: ToolUse & { args: unknown }): Promise<Verdict>;
  /** A tool has ended, with no `result` if it failed. Gives the text that replaces the result, if a hook wants that. */
  afterTool(session: string, use: ToolUse, result?: ToolOutcome): Promise<string | undefined>;
}
