import type { HookFailure, Part, Prompt, SystemPrompt } from '../conversation.js';
import type { RecentSteps } from './recent-steps.js';

/** What a session's actor is picked up with. */
export interface SessionInput {
  id: string;
  isSubagent: boolean;
  /** The agents whose prompt is frozen. */
  frozen: string[];
  hasBeatPrompt: boolean;
  /** Turns that hooks have started since the user last spoke. */
  continues: number;
  /** Its turns follow from a beat, with no person speaking. They count toward the budget, and may be halted. */
  forBeat?: boolean;
}

export interface FinishedTool {
  tool: string;
  callID: string;
  title: string;
  output: string;
}

/** A response or a tool's result, with the agent of that moment. */
export type Observation = { agent: string; parts: Part[] } | { agent: string; finished: FinishedTool };

/** What a turn has used so far. */
export interface TurnUsage {
  responses: number;
  /** The most responses that its agent may give in one turn. */
  stepLimit?: number;
  input: number;
  output: number;
}

/** The end of a turn that no continue can follow. */
export interface Ending {
  reason: 'stop' | 'error' | 'cancel';
  error: string | null;
  answer: string;
  continues: number;
  tally: TurnUsage;
}

/** What may keep a continue from being sent, as far as the chart knows it. */
export interface ContinueCounts {
  continues: number;
  repeats: number;
  forBeat: boolean;
  /** The host is closing, or the turn has been told to halt. */
  mustStop: boolean;
}

/** What the host waits for at the gate, and what the actors have made for it so far. */
export interface HeldRequest {
  agent: string;
  /** The host's own system prompt, for a request. */
  system: string[];
  /** The message's text and the model's name, for a request. */
  user: string;
  model: string;
  /** The hooks' prompt for a request or a summary. Null leaves the host's. */
  prompt: string | null;
  /** It goes after the host's own, not in its place. */
  append: boolean;
  /** A hook has cancelled the request, with this text for the user. */
  cancel: string | null;
  /** For a message. */
  texts: string[];
  failures: HookFailure[];
}

/** The limits on a further request or turn, as they stand at that moment. */
export interface Allowance {
  /** `idle_max_repeats`. */
  repeatLimit?: number | null;
  /** Names the heartbeat's budget that is spent, if one is. */
  spent?: string;
}

/** Why a turn that follows from a beat is stopped. */
export interface Halt {
  cause: 'budget' | 'repeats' | 'timeout';
  reason: string;
}

/** What `idle` answered, with the limits of that moment. */
export interface ContinueRequest extends Allowance {
  wanted: boolean;
  cap: number | null;
  text: string;
  failures: HookFailure[];
}

export interface SessionContext extends SessionInput {
  /** What hooks have yet to observe, the oldest first, and how many those are. */
  observations: Array<Observation | { ending: Ending }>;
  backlog: number;
  /** The text of the last response. */
  answer: string;
  /** Of the turn whose end hooks have yet to be told. */
  tally: TurnUsage | null;
  errand: HeldRequest;
  /** `recover` gave this turn a prompt: the `stopgap`. */
  hasStopgap: boolean;
  stopgap: SystemPrompt | null;
  wish: ContinueRequest;
  /** The continue or the beat to send. */
  outgoing: Prompt;
  /** Why the last turn failed. */
  error: string | null;
  /** What makes the last answer less than a whole one. */
  flaw: 'empty' | 'cut off' | null;
  trail: RecentSteps;
  /** The prompts that wait for a person, here or in a subagent. */
  questions: string[];
  /** Why the turn is to stop before its next request, or was stopped. */
  halt: Halt | null;
  /** A hook's `send` has gone to the host, and no response has followed. */
  sent: boolean;
  closing: boolean;
}

export type SessionEvent =
  /** A message is about to enter the session. The host waits for the gate. */
  | { type: 'message' }
  /** The host is about to call the model, and waits for the gate. Hooks have no say in one that is `leftAlone`. */
  | ({ type: 'request'; agent: string; leftAlone?: boolean; stepLimit?: number } & Partial<
      Pick<HeldRequest, 'system' | 'user' | 'model'>
    >)
  /** The tokens of one response. */
  | { type: 'billed'; input: number; output: number }
  /** The host is about to summarise the session, and waits for the gate. */
  | { type: 'compact'; prompt?: string }
  | { type: 'user.spoke' }
  /** The user took back their last message. */
  | { type: 'user.undid' }
  /** A turn that follows from a beat has given this subagent work. */
  | { type: 'delegated' }
  /** The host is about to pay for a request or a summary, and waits while the turn is `halting`. */
  | ({ type: 'paying' } & Allowance)
  | { type: 'halt'; halt: Halt }
  | { type: 'person.asked' | 'person.replied'; question: string }
  | { type: 'response'; final: boolean; cutOff?: boolean; observation?: Observation }
  | { type: 'tool.finished'; observation?: Observation }
  | { type: 'host.busy' | 'host.idle' | 'host.aborted' | 'host.closing' | 'host.deleted' }
  /** After `host.erred` the turn may go on, as it does after an overflow. After `host.failed` it is over. */
  | { type: 'host.erred' | 'host.failed'; error?: string }
  | { type: 'beat'; hasPrompt: boolean; prompt?: Prompt }
  | ({ type: 'send'; cap: number | null; text: string; synthetic: boolean; forBeat?: boolean } & Allowance)
  | { type: 'send.refused'; error: string };

export const NO_HELD_REQUEST: HeldRequest = {
  agent: '',
  system: [],
  user: '',
  model: '',
  prompt: null,
  append: false,
  cancel: null,
  texts: [],
  failures: [],
};
export const NO_USAGE: TurnUsage = { responses: 0, input: 0, output: 0 };
export const NO_CONTINUE: ContinueRequest = { wanted: false, cap: null, text: '', failures: [] };
export const NO_PROMPT: Prompt = { text: '', synthetic: true };
export const NO_OBSERVATION: Observation = { agent: '', parts: [] };

export const isUnder = (continues: number, cap: number | null): boolean => cap === null || continues < cap;

/** Whether the chart would refuse a continue, which `before_stop` is told beforehand. */
export function isLastTurn(
  standing: ContinueCounts,
  { cap, repeatLimit, spent }: Allowance & Pick<ContinueRequest, 'cap'>,
): boolean {
  const { continues, repeats, forBeat, mustStop } = standing;
  return mustStop || !isUnder(continues, cap) || !isUnder(repeats, repeatLimit ?? null) || Boolean(forBeat && spent);
}

export function textOf(parts: Part[], type: 'text' | 'reasoning'): string {
  return parts.flatMap((part) => (part.type === type && part.text ? [part.text] : [])).join('\n');
}
