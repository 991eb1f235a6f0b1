export const PROBATION_PERIOD = 24 * 60 * 60 * 1000;
export const STRIKES = 3;

/** How a hook has fared since its edit. */
export interface Probation {
  /** When it ends, in milliseconds since 1970. */
  until: number;
  /** Failures in a row of each stage that has never succeeded. */
  strikes: Record<string, number>;
  /** The stages that have succeeded. */
  proven: string[];
}

export interface Replacement {
  oldString: string;
  newString: string;
  replaceAll?: boolean;
}

/** How the candidate is made from the file's content at the time of the edit's turn. */
export type Change =
  { kind: 'write'; content: string } | ({ kind: 'replace' } & Replacement) | { kind: 'revert'; commit?: string };

/** What the agent wants done to a file. */
export interface EditRequest {
  session: string;
  /** Of the commit. */
  subject: string;
  change: Change;
}

export interface Draft {
  /** The file's bytes when the edit's turn came, and those to install, in base64. */
  before: string;
  candidate: string;
  /** Of the candidate. */
  hash: string;
  test: string | null;
}

/** A version on probation. */
export interface Version {
  hash: string;
  /** The version to go back to, in base64. */
  previous: string;
  /** The session that made the edit. */
  session: string;
}

/** The hook's last failure on probation. */
export interface Strike {
  stage: string;
  failure: string;
  session?: string;
}

export interface HookEditInput {
  id: string;
  /** `hooks/x` or `prompts/y`. */
  file: string;
  validateOnly: boolean;
  validationTimeout: number;
  request?: EditRequest;
  /** Picks up the probation of an edit from before a restart, or from another process. */
  resume?: { probation: Probation; now: number; version?: Version };
}

export interface HookEditContext extends Omit<HookEditInput, 'resume'> {
  request: EditRequest;
  draft: Draft;
  passed: boolean;
  testOutput: string;
  /** Why the edit is refused. */
  refusal: string;
  version: Version;
  strike: Strike;
  probation: Probation | null;
  /** Of the probation, when it began here. */
  remaining: number;
}

export type HookEditEvent =
  | { type: 'abort' }
  | { type: 'stage.succeeded'; stage: string }
  | { type: 'stage.failed'; stage: string; at: number; failure?: string; session?: string }
  | { type: 'file.replaced' };

export const NO_REQUEST: EditRequest = { session: '', subject: '', change: { kind: 'revert' } };
export const NO_DRAFT: Draft = { before: '', candidate: '', hash: '', test: null };
export const NO_VERSION: Version = { hash: '', previous: '', session: '' };
export const NO_STRIKE: Strike = { stage: '', failure: '' };
