import type { StatelyInspectionEvent } from '@statelyai/inspect';
import type { Outcome } from '../workspace/log.js';

/** All that leaves the plugin for the page: ids, states, names and figures. Times are milliseconds since 1970. */
export type Message =
  | { kind: 'stately'; event: StatelyInspectionEvent }
  | { kind: 'actor'; actor: ActorView }
  | { kind: 'heartbeat'; figures: HeartbeatFigures }
  | TimelineMessage;

/** A group as it is now, with its new entries, and the id of a group that had to make room for it. */
export type TimelineMessage = { kind: 'timeline'; group: Group; entries: Entry[]; dropped?: number };

/** What people know an actor by. Never a session's title, which a model writes from the chat. */
export interface Subject {
  session?: { agent: string; folder: string; started: number; heartbeat: boolean; subagent: boolean };
  file?: string;
}

export interface ActorView extends Subject {
  id: string;
  /** The machine's id. */
  chart: string;
  living: boolean;
  /** The path of each innermost active state. */
  states: string[];
}

/** A turn, a beat, an edit, or hook runs that belong to none of those. */
export interface Group extends Subject {
  id: number;
  kind: 'turn' | 'beat' | 'edit' | 'hooks';
  /** The ids of the actors that took part, its own first. */
  actors: string[];
  start: number;
  /** Unset while it runs. */
  end?: number;
  outcome?: string;
  cleanup?: string;
  tokens?: number;
  /** The milliseconds spent in each step of the small picture. */
  steps: Record<string, number>;
  /** These count the entries that were let go, too. */
  counts: { runs: number; failed: number; transitions: number };
}

export type Entry = Run | Transition;

export interface Run {
  time: number;
  hook: string;
  stage: string;
  duration: number;
  outcome: Outcome;
}

export interface Transition {
  time: number;
  chart: string;
  trigger: string;
  to: string[];
}

export interface BeatFigures {
  /** ISO 8601, as is `next`. */
  time: string;
  outcome: string;
  tokens?: number;
  cleanup?: string;
  usage?: { lastContext: number; summary?: object };
}

export interface HeartbeatFigures {
  /** By the settings, and by those, the agent and the owner together. */
  on: boolean;
  enabled: boolean;
  paused: boolean;
  misconfigured: boolean;
  /** Null when no beat will come. */
  next: string | null;
  cleanup: string;
  beats: { sinceCleanup: number; threshold: number | null };
  tokens: { sinceCleanup: number; threshold: number | null };
  context: { tokens: number | null; threshold: number | null; window: number | null };
  today: { tokens: number; budget: number | null; cost: number; costBudget: number | null };
  failuresInARow: number;
  recent: BeatFigures[];
}
