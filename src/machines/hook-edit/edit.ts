import type { Stage } from '../conversation.js';
import type { Probation, Version } from './probation.js';
import type { SeenRun } from './seen-run.js';

export interface Replacement {
  oldString: string;
  newString: string;
  replaceAll?: boolean;
}

/** A test with no code: what a hook must answer to one input. */
export interface Case {
  name: string;
  /** A stage under either of its names, or a tool's full name. */
  stage: string;
  /** Fields over the stage's sample input, or a tool's arguments. */
  input: Record<string, unknown>;
  expect: Record<string, unknown>;
}

/** Why only the owner may change a hook: it is a guard, it has grants, or one of those imports or runs it. */
export type Protection = 'guard' | 'grants' | 'imported';

/** A file as it was at one time. */
export interface SavedFile {
  /** In base64. */
  content: string;
  mode: number;
  /** For a symlink, what it said and the real path that it led to. */
  link?: { text: string; target: string };
}

/** How to make the candidate, which is the file's new content, from its present content. Bytes are in base64. */
export type Change =
  | { kind: 'write'; content: string }
  | ({ kind: 'replace' } & Replacement)
  | { kind: 'revert'; commit?: string }
  /** The file is checked as it is. */
  | { kind: 'none' }
  /** The owner accepts a proposal, which was made when the file held `before`. */
  | { kind: 'accept'; proposal?: string; before: string; candidate: string; creates?: boolean; removes?: boolean }
  /** Another tool has changed the file already. A protected hook comes with what it takes to put it back. */
  | { kind: 'adopt'; before: string; protection?: Protection; saved?: SavedFile };

/** What the agent may ask for, as an entry of the setting `hook_grants` has it. */
export type AskedGrant = Record<string, boolean | number | string | string[]>;

/** What the agent wants done to a file. */
export interface EditRequest {
  session: string;
  /** What is done, such as `Edit hooks/x`. It is the commit's subject if there is no reason. */
  subject: string;
  reason?: string;
  change: Change;
  /** The cases to add to the hook's own. */
  cases?: Case[];
  /** What the hook is to be granted. */
  grants?: AskedGrant;
  /** An input to try the candidate on. */
  trial?: Pick<Case, 'stage' | 'input'>;
}

/** The checks that the next version of a hook must pass. The present version names them. */
export interface RequiredChecks {
  test: string | null;
  /** The stages to rehearse. */
  rehearse?: Stage[];
  /** The hook has asked for no check, so one that fails is only a warning. */
  isAdvisory?: boolean;
  protection?: Protection;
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
  /** There is no such file yet, so `before` is empty. */
  creates?: boolean;
  /** The edit removes the file, so `candidate` is empty. */
  removes?: boolean;
  /** The cases that the candidate must pass, by the hook's filename. They include `newCases`. */
  cases?: Record<string, Case[]>;
  newCases?: Case[];
  /** The part of the request's `grants` that the hook does not have yet. */
  newGrants?: AskedGrant;
}

/** What the actors that check, propose and install an edit are given. */
export type Edit = Pick<HookEditContext, 'id' | 'file' | 'request' | 'draft'>;

/** How a candidate that broke no case did on them. */
export interface CasesOutcome {
  passed: number;
  /** For a prompt, each case that fails with and without the edit. */
  warnings: string[];
}

/** How a candidate that passed did on the recorded inputs. */
export interface Rehearsal {
  /** How many inputs the candidate was run on, and how many more there was no time for. */
  inputs: number;
  skipped: number;
  /** Each way in which its results differ from the present version's. */
  changes: string[];
  /** The stages that had no recorded input, and were run on their sample. */
  sampled?: string[];
  /** The stages that the candidate takes, and that nothing has run. */
  notRun?: string[];
  /** For a prompt, how many characters longer the hooks' system prompt gets. */
  growth?: number;
}

/** A hook's run that failed, with what it takes to run it again. */
export interface FailedRun {
  hook: string;
  stage: Stage;
  fields: Record<string, unknown>;
}

/** The hook's last failure on probation. */
export interface Strike {
  stage: string;
  failure: string;
  session?: string;
  /** The hook hung, which rolls it back at the first failure. */
  hung?: boolean;
  run?: FailedRun;
  /** Which of the earlier versions, counted from the newest, was seen to handle that run's input. */
  handledBy?: number;
  /** The rollback has taken back a grant that came with an edit which it undid. */
  lostGrant?: boolean;
  /** How often the file could not be restored, and the last cause. */
  failedRestores?: { count: number; cause: string };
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
  testFailed: boolean;
  /** The tests that fail with and without the edit. */
  failingAnyway: string[];
  /** What the candidate made of the request's `trial`, in words. */
  tried: string;
  casesOutcome: CasesOutcome | null;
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
  /** The chart turns a run that counts into one of the next two events. */
  | { type: 'hook.ran'; run: SeenRun }
  | { type: 'stage.succeeded'; stage: string }
  | { type: 'stage.failed'; stage: string; at: number; failure?: string; session?: string; run?: FailedRun }
  | { type: 'file.replaced' };

/** The chart's output. Copies with the outcomes `onProbation` and `notRolledBack` are emitted while it still runs. */
export interface EditResult extends HookEditContext {
  outcome:
    | 'refused'
    | 'unchanged'
    | 'validated'
    | 'proposed'
    | 'onProbation'
    | 'kept'
    | 'superseded'
    | 'rolledBack'
    | 'notRolledBack';
}

export type HookEditEmitted =
  | { type: 'install.began'; hash: string }
  | { type: 'probation.began'; result: EditResult }
  | { type: 'rollback.began' }
  | { type: 'rollback.failed'; result: EditResult };

/** A failed check that refuses the edit even of a hook that has asked for no checks. */
export class BindingFailure extends Error {}

export const NO_REQUEST: EditRequest = { session: '', subject: '', change: { kind: 'revert' } };
export const NO_DRAFT: Draft = { before: '', candidate: '', hash: '', test: null };
export const NO_VERSION: Version = { hash: '', previous: '', session: '' };
export const NO_STRIKE: Strike = { stage: '', failure: '' };

export function testsOf({ test, tests }: Draft): string[] {
  return tests ?? (test ? [test] : []);
}

/** The file's bytes without the edit or with it. There are none before a creation or after a removal. */
export function bytesOf(
  draft: Pick<Draft, 'before' | 'candidate' | 'creates' | 'removes'>,
  version: 'before' | 'candidate',
): Buffer | undefined {
  return (version === 'before' ? draft.creates : draft.removes) ? undefined : Buffer.from(draft[version], 'base64');
}

/** Whether a request only wants to see what the hook, as it is, makes of one input. */
export function isOnlyTrial({ change, trial, cases = [] }: EditRequest): boolean {
  return change.kind === 'none' && trial !== undefined && cases.length === 0;
}
