import type { HookFailure, Model, SessionAddress } from '../conversation.js';

/** Where a beat goes. */
export interface RunTarget {
  /** The directory that a new session belongs to. */
  home: string;
  /** Null if there is none, or it is deleted, archived or out of reach. */
  session: SessionAddress | null;
  /** With no `session`, the last one, whose unread notifications a new one gets. */
  previous?: string;
  agent: string;
  /** Left out for the host's default. */
  model?: Model;
}

/** What a beat says. */
export interface RunText {
  system?: string;
  /** `system` goes after opencode's own prompt. */
  append?: boolean;
  user?: string;
  failures: HookFailure[];
}

/** How a beat ended that did not fail. */
export interface RunOutcome {
  answer?: string;
  /** Why it ended early, through no fault of its own. */
  stopped?: string;
}

export const NO_TARGET: RunTarget = { home: '', session: null, agent: '' };
export const NO_TEXT: RunText = { failures: [] };
