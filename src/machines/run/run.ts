import type { HookFailure, Model, SessionAddress } from '../conversation.js';

/** Says whose unattended work a turn is: the heartbeat's, or that of the job with this name. */
export type RunName = typeof HEARTBEAT_RUN | `job:${string}`;
export const HEARTBEAT_RUN = 'heartbeat';

/** Where a run's message goes. */
export interface RunTarget {
  /** The directory that a new session belongs to. */
  home: string;
  /** Null if there is no session yet, or if it is deleted, archived or out of reach. */
  session: SessionAddress | null;
  /** The id of the session before. A new session gets the notifications that this one had not read. */
  previous?: string;
  agent: string;
  /** Without a model, opencode takes its default. */
  model?: Model;
}

/** What a run says to the model. */
export interface RunText {
  system?: string;
  /** True if `system` goes after opencode's own prompt, and false if it takes its place. */
  append?: boolean;
  user?: string;
  /** The hooks that failed while this text was made. */
  failures: HookFailure[];
}

export interface RunInput {
  run: RunName;
  target: RunTarget;
  text: RunText;
  /** The milliseconds after which all of the run's turns are stopped. */
  timeout: number;
}

/** How a run ended. It has one of `answer`, `stopped`, `failed` and `timedOut`. */
export interface RunOutcome {
  answer?: string;
  /** With `answer`: a hook kept the model from being called, and the answer is the hook's reason. */
  wasSkipped?: boolean;
  /** Why the run ended early through no fault of its own. */
  stopped?: string;
  /** With `stopped`: the budget ended the run, and not a person. */
  byBudget?: boolean;
  /** Why the run failed. */
  failed?: string;
  /** The run was stopped at its timeout. If it was waiting for the provider then, `reason` has the provider's message. */
  timedOut?: { reason?: string };
  /** The provider has asked for no request before this time. */
  notBefore?: number;
}

/** Why a run's turn is stopped before its next request. */
export interface Halt {
  cause: 'budget' | 'repeats' | 'timeout' | 'restart';
  reason: string;
}

/** How a session's work for a run ended. */
export interface TurnEnding {
  /** `takenOver` means that a person spoke during the turn, and `closed` that the session was deleted or let go. */
  how: 'answered' | 'unanswered' | 'halted' | 'aborted' | 'failed' | 'takenOver' | 'closed';
  answer?: string;
  flaw?: 'empty' | 'cut off' | null;
  /** A hook kept the model from being called, and the answer is the hook's reason. */
  wasSkipped?: boolean;
  error?: string | null;
  halt?: Halt | null;
}

/** The provider has refused a request for now, and opencode will try again at the time `until`. */
export interface ProviderWait {
  message: string;
  until: number;
}

/** What a session's chart tells the run that its turns belong to. */
export type TurnEvent = { session: string; run: RunName } & (
  | {
      type: 'turn.began';
      /** True if the run or a hook sent the message. Otherwise opencode went on by itself. */
      wasSent: boolean;
    }
  | { type: 'turn.ended'; ending: TurnEnding }
  | { type: 'turn.delayed'; wait: ProviderWait }
  /** The session was in a turn already, and did not take the run's message. */
  | { type: 'turn.refused' }
);

export const NO_TARGET: RunTarget = { home: '', session: null, agent: '' };
export const NO_TEXT: RunText = { failures: [] };

export function runOfJob(name: string): RunName {
  return `job:${name}`;
}

/** Gives the name of the job that a run belongs to, or `undefined` for a beat. */
export function jobOfRun(run: RunName | undefined): string | undefined {
  return run?.startsWith('job:') ? run.slice('job:'.length) : undefined;
}
