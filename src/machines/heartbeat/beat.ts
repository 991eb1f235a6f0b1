import type { HookFailure, Model, SessionAddress } from '../conversation.js';

/** Where a beat goes. */
export interface BeatTarget {
  /** The directory that a new session belongs to. */
  home: string;
  /** Null if there is none, or it is deleted, archived or out of reach. */
  session: SessionAddress | null;
  agent: string;
  /** Left out for the host's default. */
  model?: Model;
}

/** What a beat says. */
export interface BeatText {
  system?: string;
  user?: string;
  failures: HookFailure[];
}

export const NO_TARGET: BeatTarget = { home: '', session: null, agent: '' };
export const NO_TEXT: BeatText = { failures: [] };
