import type { StatelyInspectionEvent } from '@statelyai/inspect';
import type { Outcome } from '../workspace/log.js';

/** All that leaves the plugin for the page: ids, states, names and figures. */
export type Message =
  | { kind: 'stately'; event: StatelyInspectionEvent }
  | { kind: 'entry'; entry: Entry }
  | { kind: 'heartbeat'; figures: HeartbeatFigures };

export type Entry = { time: number /** A session's id, an edit's, or `heartbeat`. */; actor?: string } & (
  | { trigger: string; to: string[] }
  | { hook: string; stage: string; duration: number; outcome: Outcome }
);

export interface HeartbeatFigures {
  /** ISO 8601. Null when it is off. */
  next: string | null;
  cleanup: string;
  beats: { sinceCleanup: number; threshold: number | null };
  tokens: { sinceCleanup: number; threshold: number | null };
  today: { tokens: number; budget: number | null };
  failuresInARow: number;
}
