import type { HookFailure, Part, Prompt } from '../conversation.js';

/** What a session's actor is picked up with. */
export interface SessionInput {
  id: string;
  isSubagent: boolean;
  /** The agents whose prompt is frozen. */
  frozen: string[];
  hasBeatPrompt: boolean;
  /** Turns that hooks have started since the user last spoke. */
  continues: number;
}

export interface FinishedTool {
  tool: string;
  callID: string;
  title: string;
  output: string;
}

/** A response or a tool's result, with the agent of that moment. */
export type Observation = { agent: string; parts: Part[] } | { agent: string; finished: FinishedTool };

/** What the host waits for at the gate, and what the actors have made for it so far. */
export interface Errand {
  agent: string;
  /** The host's own system prompt, for a request. */
  system: string[];
  /** The hooks' prompt for a request or a summary. Null leaves the host's. */
  prompt: string | null;
  /** For a message. */
  texts: string[];
  failures: HookFailure[];
}

/** What `idle` answered, with the cap of that moment. */
export interface Wish {
  wanted: boolean;
  cap: number | null;
  text: string;
  failures: HookFailure[];
}

export interface SessionContext extends SessionInput {
  /** What hooks have yet to observe, the oldest first, and how many those are. */
  observations: Observation[];
  backlog: number;
  /** The text of the last response. */
  answer: string;
  errand: Errand;
  /** `recover` gave this turn a prompt: the `stopgap`. */
  hasStopgap: boolean;
  stopgap: string | null;
  wish: Wish;
  /** The continue or the beat to send. */
  outgoing: Prompt;
  /** Why the last turn failed. */
  error: string | null;
  closing: boolean;
}

export type SessionEvent =
  /** A message is about to enter the session. The host waits for the gate. */
  | { type: 'message' }
  /** The host is about to call the model, and waits for the gate. */
  | { type: 'request'; agent: string; system?: string[] }
  /** The host is about to summarise the session, and waits for the gate. */
  | { type: 'compact' }
  | { type: 'user.spoke' }
  | { type: 'response'; final: boolean; observation?: Observation }
  | { type: 'tool.finished'; observation?: Observation }
  | { type: 'host.busy' | 'host.idle' | 'host.aborted' | 'host.closing' | 'host.deleted' }
  | { type: 'host.failed'; error?: string }
  | { type: 'beat'; hasPrompt: boolean; prompt?: Prompt }
  | { type: 'send'; cap: number | null; text: string; synthetic: boolean };

export const NO_ERRAND: Errand = { agent: '', system: [], prompt: null, texts: [], failures: [] };
export const NO_WISH: Wish = { wanted: false, cap: null, text: '', failures: [] };
export const NO_PROMPT: Prompt = { text: '', synthetic: true };
export const NO_OBSERVATION: Observation = { agent: '', parts: [] };

export function textOf(parts: Part[], type: 'text' | 'reasoning'): string {
  return parts.flatMap((part) => (part.type === type && part.text ? [part.text] : [])).join('\n');
}
