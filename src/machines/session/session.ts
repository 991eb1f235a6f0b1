import type { HookFailure, Part, Prompt, SystemPrompt } from '../conversation.js';
import type { ForBeat } from '../released/for-beat.js';
import type { Halt, ProviderWait, RunName, TurnEvent } from '../run/run.js';
import type { RecentSteps } from './recent-steps.js';
import type { NextRequest, PermissionAnswer, PermissionRequest, TurnChanges } from './stages.js';

/** What a session's actor starts with. Most of it comes from the session's stored record. */
export interface SessionInput extends ForBeat {
  id: string;
  isSubagent: boolean;
  /** The agents whose prompt is frozen. */
  frozen: string[];
  hasBeatPrompt: boolean;
  /** Turns that hooks have started since the user last spoke. */
  continues: number;
  /** The run that the session's turns belong to, until a person speaks. They count toward the budget, and may be halted. */
  run?: RunName;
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

/** What the chart knows that may keep a continue from being sent. */
export interface ContinueCounts extends ForBeat {
  continues: number;
  /** How many turns in a row were the same. */
  repeats: number;
  run?: RunName;
  /** The host is closing, or the turn has been told to halt. */
  mustStop: boolean;
}

/** A message, a model request or a summary that opencode is holding back, with what the hooks have made for it so far. */
export interface HeldRequest {
  agent: string;
  /** The host's own system prompt, for a request. */
  system: string[];
  /** The message's text and the model's name, for a request. */
  user: string;
  model: string;
  /** The hooks' prompt for a request or a summary. Null leaves the host's. */
  prompt: string | null;
  /** True if `prompt` goes after the host's own, and false if it takes its place. */
  append: boolean;
  /** A hook has cancelled the request, with this text for the user. */
  cancel: string | null;
  /** The notifications and notes that enter the session with a message. */
  texts: string[];
  failures: HookFailure[];
  /** What `on_permission` has decided. */
  permission?: PermissionAnswer;
}

/** The limits on a further request or turn, as they stand at that moment. */
export interface Allowance {
  /** The setting `idle_max_repeats`. */
  repeatLimit?: number | null;
  /** Names the daily budget that is spent, if one is. */
  spent?: string;
}

/** Whether the `idle` stage asked for another turn, and the limits that held when it answered. */
export interface ContinueRequest extends Allowance {
  wanted: boolean;
  cap: number | null;
  text: string;
  /** Tells the person which hook goes on, and why. */
  notice?: string;
  failures: HookFailure[];
}

export interface SessionContext extends SessionInput {
  /** What hooks have yet to observe, the oldest first, and how many those are. */
  observations: Array<Observation | { ending: Ending }>;
  backlog: number;
  /** The text of the last response. */
  answer: string;
  /** What the present turn has used. It is null once hooks have been told of the turn's end. */
  tally: TurnUsage | null;
  errand: HeldRequest;
  /** True if `mutate_request` failed in this turn. `stopgap` is then the prompt that `recover` gave in its place. */
  hasStopgap: boolean;
  stopgap: SystemPrompt | null;
  /** What `before_turn` answered last. `areChangesUsed` is true once a model request has been sent with that. */
  changes: TurnChanges;
  areChangesUsed: boolean;
  wish: ContinueRequest;
  /** The message to send next: a hook's continue, or a run's message. */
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
  /** The run gave up before opencode had begun its turn. opencode may still begin it, with no run to keep its time. */
  isAbandoned: boolean;
  /** The run that has been told that this session is at work for it, and not yet how that ended. */
  reportedTo: RunName | null;
  /** An `opencode run` is waiting to hear whether hooks continue, before it exits. */
  hostAwaitsIdle: boolean;
  closing: boolean;
}

export type SessionEvent =
  /** A message is about to enter the session. The host waits for the gate. */
  | { type: 'message' }
  /** The host is about to call the model, and waits for the gate. Hooks have no say in one that is `leftAlone`. */
  | ({ type: 'request'; agent: string; leftAlone?: boolean; stepLimit?: number } & Partial<
      Pick<HeldRequest, 'system' | 'user' | 'model'>
    >)
  /**
   * A hook takes `before_turn`, and a message is about to enter, or the model about to be called. The host waits for the gate.
   * The stage runs at the message already, so that its `context` can enter with that.
   */
  | ({ type: 'message.entering' | 'model.calling' } & NextRequest)
  /** A hook takes `on_permission`, and a rule says `ask`. The host waits for the gate before it asks the person. */
  | ({ type: 'permission.needed' } & PermissionRequest)
  /** The tokens of one response. */
  | { type: 'billed'; input: number; output: number }
  /** The host is about to summarise the session, and waits for the gate. */
  | { type: 'compact'; prompt?: string }
  | { type: 'user.spoke' }
  /** The user took back their last message. */
  | { type: 'user.undid' }
  /** A run has given this session work, as a subagent or for a cleanup. */
  | { type: 'delegated'; run?: RunName }
  /** The host is about to pay for a request or a summary, and waits for `payment.decided`. `isResumed` marks a turn that it took up again after a restart. */
  | ({ type: 'paying'; isSummary?: boolean; isResumed?: boolean } & Allowance)
  /** The run asks the turn to stop before its next request. */
  | { type: 'halt'; halt: Halt }
  /** The run is having opencode abort the turn, and wants no continue. */
  | { type: 'abort' }
  /** The host waits for `idle.decided` before it comes to rest. `idle.overdue` ends that wait if no answer shows. */
  | { type: 'idle.awaited' | 'idle.overdue' }
  /** The provider has asked for a wait, of `length` milliseconds. */
  | { type: 'host.retrying'; wait: ProviderWait; length: number }
  /** A permission rule says `ask` for a call in this very session. */
  | { type: 'permission.asked'; question: string; permission: string; patterns: string[] }
  | { type: 'person.asked' | 'person.replied'; question: string }
  | { type: 'response'; final: boolean; cutOff?: boolean; observation?: Observation }
  | { type: 'tool.finished'; observation?: Observation }
  | { type: 'host.busy' | 'host.idle' | 'host.aborted' | 'host.closing' | 'host.deleted' }
  /** After `host.erred` the turn may go on, as it does after an overflow. After `host.failed` it is over. */
  | { type: 'host.erred' | 'host.failed'; error?: string }
  /** A run's message, a job's too. */
  | { type: 'beat'; hasPrompt: boolean; prompt?: Prompt; run?: RunName }
  | ({ type: 'send'; cap: number | null; text: string; synthetic: boolean; run?: RunName } & ForBeat & Allowance)
  | { type: 'send.refused'; error: string };

/** What a session's chart tells its run, and the host that is waiting for it. */
export type SessionEmitted =
  | TurnEvent
  | { type: 'gate.opened'; request: HeldRequest; recoveryPrompt: SystemPrompt | null; changes: TurnChanges }
  | { type: 'payment.decided'; isAllowed: boolean }
  | { type: 'idle.decided' };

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

/** Whether the chart would refuse a continue now. `before_stop` is told this beforehand, as `final`. */
export function isLastTurn(
  { continues, repeats, run, mustStop }: ContinueCounts,
  { cap, repeatLimit, spent }: Allowance & Pick<ContinueRequest, 'cap'>,
): boolean {
  return mustStop || !isUnder(continues, cap) || !isUnder(repeats, repeatLimit ?? null) || Boolean(run && spent);
}

export function textOf(parts: Part[], type: 'text' | 'reasoning'): string {
  return parts.flatMap((part) => (part.type === type && part.text ? [part.text] : [])).join('\n');
}
