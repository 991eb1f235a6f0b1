import type { Stage } from '../conversation.js';
import type { Probation, Version } from './probation.js';

export interface Replacement {
  oldString: string;
  newString: string;
  replaceAll?: boolean;
}

/** How to make the candidate, which is the file's new content, from its present content. Bytes are in base64. */
export type Change =
  | { kind: 'write'; content: string }
  | ({ kind: 'replace' } & Replacement)
  | { kind: 'revert'; commit?: string }
  /** The owner accepts a proposal, which was made when the file held `before`. */
  | { kind: 'accept'; before: string; candidate: string }
  /** Another tool has changed the file already. */
  | { kind: 'adopt'; before: string };

/** What the agent wants done to a file. */
export interface EditRequest {
  session: string;
  /** The subject of the commit. */
  subject: string;
  change: Change;
}

/** The checks that the next version of a hook must pass. The present version names them. */
export interface RequiredChecks {
  test: string | null;
  /** The stages to rehearse. */
  rehearse?: Stage[];
  /** The hook has asked for no check, so one that fails is only a warning. */
  isAdvisory?: boolean;
}

export interface Draft extends RequiredChecks {
  /** The file's bytes when the edit's turn came, and those to install, in base64. */
  before: string;
  candidate: string;
  /** The candidate's hash. */
  hash: string;
  /** The edit of a prompt must pass the tests of all hooks. */
  tests?: string[];
  /** The hook's `discover` has failed, so the checks that it asks for are not known for sure. */
  isBroken?: boolean;
}

/** How a candidate that passed did on the recorded inputs. */
export interface Rehearsal {
  /** How many inputs the candidate was run on, and how many more there was no time for. */
  inputs: number;
  skipped: number;
  /** Each way in which its results differ from the present version's. */
  changes: string[];
}

/** The hook's last failure on probation. */
export interface Strike {
  stage: string;
  failure: string;
  session?: string;
  /** The hook hung, which rolls it back at the first failure. */
  hung?: boolean;
}

export interface HookEditInput {
  id: string;
  /** `hooks/x` or `prompts/y`. */
  file: string;
  validateOnly: boolean;
  validationTimeout: number;
  /** An edit that passes is stored for the user's review. */
  propose?: boolean;
  request?: EditRequest;
  /** Picks up the probation of an edit from before a restart, or from another process. */
  resume?: { probation: Probation; now: number; version?: Version };
}

export interface HookEditContext extends Omit<HookEditInput, 'resume'> {
  request: EditRequest;
  draft: Draft;
  passed: boolean;
  aborted: boolean;
  testOutput: string;
  /** The tests that fail with and without the edit of a prompt. */
  failingAnyway: string[];
  rehearsal: Rehearsal | null;
  /** Why the edit is refused, or would be if its checks were binding. */
  refusal: string;
  /** The id under which the edit waits for review. */
  proposal: string;
  version: Version;
  strike: Strike;
  probation: Probation | null;
  /** The milliseconds that were left of the probation's first day when this chart started. It is negative in overtime. */
  remaining: number;
}

export type HookEditEvent =
  | { type: 'abort' }
  | { type: 'stage.succeeded'; stage: string }
  | { type: 'stage.failed'; stage: string; at: number; failure?: string; session?: string }
  | { type: 'file.replaced' };

/** The chart's output. A copy with the outcome `onProbation` is emitted when the probation begins. */
export interface EditResult extends HookEditContext {
  outcome: 'refused' | 'unchanged' | 'validated' | 'proposed' | 'onProbation' | 'kept' | 'superseded' | 'rolledBack';
}

export type HookEditEmitted =
  | { type: 'install.began'; hash: string }
  | { type: 'probation.began'; result: EditResult }
  | { type: 'rollback.began' };

export const NO_REQUEST: EditRequest = { session: '', subject: '', change: { kind: 'revert' } };
export const NO_DRAFT: Draft = { before: '', candidate: '', hash: '', test: null };
export const NO_VERSION: Version = { hash: '', previous: '', session: '' };
export const NO_STRIKE: Strike = { stage: '', failure: '' };

export function testsOf({ test, tests }: Draft): string[] {
  return tests ?? (test ? [test] : []);
}
