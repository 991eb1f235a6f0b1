import type { Job } from './job.js';

/** What a watched tool gave. */
export interface WatchResult {
  /** The result or the error, which is cut if it is very long. */
  text: string;
  /** A hash of the whole result. All failures have the same one, since their texts tend to differ by a time or an id. */
  digest: string;
  isFailure: boolean;
}

/** What a job remembers of its watch. */
export interface WatchRecord {
  /** The tool and arguments that the results belong to. */
  key: string;
  /** The result that the model has dealt with last. */
  known?: WatchResult;
  /** A changed result whose run has failed or has to wait. The model must still hear of it, even if it changes back. */
  missed?: WatchResult;
  /** The other results that came while the model had not heard of `missed`. */
  alsoMissed?: WatchResult[];
  /** The digests of the first results for which there was no room in `alsoMissed`. */
  leftOut?: string[];
  changesInARow: number;
}

/** A result that changes this often in a row probably holds the time, or a counter. */
export const CHANGES_BEFORE_SLOWING = 4;

/** Gives the record for the job's watch as it is now. Another tool, or other arguments, start afresh. */
export function watchRecordOf({ watch }: Job, record: WatchRecord | undefined): WatchRecord | undefined {
  if (!watch) return undefined;
  const key = JSON.stringify([watch.tool, watch.args]);
  return record?.key === key ? record : { key, changesInARow: 0 };
}

export function isNews({ known, missed }: WatchRecord, result: WatchResult): boolean {
  return missed !== undefined || known?.digest !== result.digest;
}

/** Gives the results that the model has yet to hear of, the oldest first. */
export function missedResults({ missed, alsoMissed = [] }: Partial<WatchRecord> = {}): WatchResult[] {
  return missed ? [missed, ...alsoMissed] : [];
}

/** Keeps a result until a run has dealt with it. Each one that is kept makes that run's message longer, so few are. */
export function withMissed(watch: WatchRecord, result: WatchResult): WatchRecord {
  const { known, missed, alsoMissed = [], leftOut = [] } = watch;
  if (!missed) return { ...watch, missed: result };
  if ([known, missed, ...alsoMissed].some((each) => each?.digest === result.digest)) return watch;
  if (alsoMissed.length < 2) return { ...watch, alsoMissed: [...alsoMissed, result] };
  // Of two digests, one at least is not that of the result which the run will be shown as the present one.
  return { ...watch, leftOut: [...new Set([...leftOut, result.digest])].slice(0, 2) };
}

/** Gives the number of times that the wait between two looks is doubled. */
export function slowdownOf(watch: WatchRecord | undefined): number {
  return Math.max((watch?.changesInARow ?? 0) + 1 - CHANGES_BEFORE_SLOWING, 0);
}
