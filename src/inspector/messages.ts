import type { StatelyInspectionEvent } from '@statelyai/inspect';
import type { BeatWaitCause } from '../machines/heartbeat/waiting.js';
import type { Outcome } from '../workspace/log.js';

/** All that leaves the plugin for the page: ids, states, names and figures. Times are milliseconds since 1970. */
export type Message =
  | { kind: 'stately'; event: StatelyInspectionEvent }
  | { kind: 'actor'; actor: ActorView }
  | { kind: 'heartbeat'; figures: HeartbeatFigures }
  | { kind: 'jobs'; jobs: JobFigures[] }
  | { kind: 'needs'; needs: Need[] }
  /** The last message to a page that has to make room for a newer one. */
  | { kind: 'displaced' }
  | TimelineMessage;

/** Something that needs the owner, in our own words with names and counts, and the command that says more. */
export interface Need {
  tone: 'bad' | 'warn';
  what: string;
  command: string;
}

/** A group as it is now, with its new entries, and the id of a group that had to make room for it. */
export type TimelineMessage = { kind: 'timeline'; group: Group; entries: Entry[]; dropped?: number };

/** What the page calls an actor. A session's title is left out, since a model writes it from the chat. */
export interface Subject {
  session?: { agent: string; folder: string; started: number; heartbeat: boolean; subagent: boolean };
  file?: string;
  /** The name of the job that this actor is, or works for. */
  job?: string;
}

export interface ActorView extends Subject {
  id: string;
  /** The machine's id. */
  chart: string;
  living: boolean;
  /** The path of each innermost active state. */
  states: string[];
}

/** An item of the timeline: a turn, a beat, a job's run, an edit, or hook runs that belong to none of those. */
export interface Group extends Subject {
  id: number;
  kind: 'turn' | 'beat' | 'job' | 'edit' | 'hooks';
  /** The ids of the actors that took part, its own first. */
  actors: string[];
  start: number;
  /** The end is not set while it runs. */
  end?: number;
  outcome?: string;
  /** The step in which an edit was refused. */
  refusedAt?: string;
  /** Whether a job's model was refused a permission, and may have left work undone. */
  hadRefusal?: boolean;
  cleanup?: string;
  tokens?: number;
  cost?: number;
  denials?: Denial[];
  /** How many earlier items, which did nothing either, this one stands for. */
  repeats?: number;
  /** The milliseconds spent in each step of the small picture. */
  steps: Record<string, number>;
  /** The counts include the entries that were dropped to save room. */
  counts: { runs: number; failed: number; transitions: number };
}

/** Calls of one tool that the same hooks have denied. With no hook, a guard could not even start. */
export interface Denial {
  hooks: string[];
  tool: string;
  count: number;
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

export interface JobFigures {
  name: string;
  /** Of a job whose file is wrong, only the name is known. */
  isWrong?: boolean;
  when?: string;
  next?: string | null;
  /** What keeps the job from starting at its time. */
  heldBy?: 'paused' | 'wrongSetting' | 'budget' | 'reserve' | null;
  /** Why it waits or will not run, in the words of `jobs`. */
  held?: string | null;
  last?: (BeatFigures & { cost?: number }) | null;
  /** The last run is `ok`, though it was refused a permission. */
  hadRefusal?: boolean;
}

export interface BeatFigures {
  /** This time is in ISO 8601, as the heartbeat's `next` is. */
  time: string;
  outcome: string;
  tokens?: number;
  cleanup?: string;
  usage?: { lastContext: number; summary?: object };
}

export interface HeartbeatFigures {
  /** Whether the settings turn the heartbeat on. */
  on: boolean;
  /** Whether the settings, the agent and the owner all let regular beats come. */
  enabled: boolean;
  paused: { until: string | null } | null;
  misconfigured: boolean;
  /** Null when no beat will come. */
  next: string | null;
  /** What keeps the next beat from starting at its time. */
  heldBy?: BeatWaitCause | null;
  /** Why the next beat waits or will not come, in the words of `status`. */
  held?: string | null;
  /** The owner's time zone, by its IANA name. */
  timezone: string;
  cleanup: string;
  beats: { sinceCleanup: number; threshold: number | null };
  tokens: { sinceCleanup: number; threshold: number | null };
  context: { tokens: number | null; threshold: number | null; window: number | null };
  today: { tokens: number; budget: number | null; cost: number; costBudget: number | null };
  failuresInARow: number;
  recent: BeatFigures[];
}
