import type { BeatRecord, Ledger } from '../machines/heartbeat/ledger.js';
import type { BeatUsage } from '../machines/heartbeat/usage.js';
import { sum } from './history.js';

/** A recent beat that the model answered. */
export interface Sample extends BeatUsage, Pick<BeatRecord, 'outcome'> {
  /** What the beat was billed, with its subagents and without its summary. */
  billed: { tokens: number; cost: number };
  /** Whether the beat was the first of its session. */
  opens: boolean;
  /** Whether opencode compacted the session during the beat. Its sizes then say nothing about growth. */
  overflowed: boolean;
  /** The beat before it in the same session. */
  previous?: Sample;
}

export function samplesOf({ recent, beats }: Ledger): Sample[] {
  const samples: Sample[] = [];
  let previous: Sample | undefined;
  let opens = recent.filter(({ outcome }) => outcome !== 'skipped' && outcome !== 'put off').length >= beats;
  for (const { usage, cleanup, outcome, tokens = 0, cost = 0 } of recent) {
    if (cleanup === 'new' || cleanup === 'archive') [opens, previous] = [true, undefined];
    if (!usage?.responses) {
      // A beat that failed has left its message, and a cleanup may come before a beat that is skipped.
      if (usage?.summary || (outcome !== 'skipped' && outcome !== 'put off')) previous = undefined;
      continue;
    }
    const { context = 0, output = 0, cacheRead = 0, cost: ofSummary = 0 } = usage.summary ?? {};
    const billed = { tokens: tokens - (context - cacheRead + output), cost: cost - ofSummary };
    const overflowed = usage.summary !== undefined && cleanup !== 'compact';
    // A session that shrank with no summary is another one: the last was deleted, or kept failing.
    if (previous && !previous.summary && !usage.summary && usage.firstContext < previous.lastContext)
      previous = undefined;
    previous = { ...usage, outcome, billed, opens, overflowed, previous };
    samples.push(previous);
    opens = false;
  }
  return samples;
}

/** The sum of the sizes of a beat's requests, if the session grew evenly from the first to the last. */
export function contextsOf({ responses, firstContext, lastContext }: BeatUsage): number {
  return (responses * (firstContext + lastContext)) / 2;
}

/** One sum over another, or `undefined` if there is nothing to go by. */
export function ratio<Item>(
  items: Item[],
  above: (item: Item) => number,
  below: (item: Item) => number,
): number | undefined {
  const divisor = sum(items, below);
  return divisor > 0 ? sum(items, above) / divisor : undefined;
}

export function mean<Item>(items: Item[], value: (item: Item) => number): number | undefined {
  return ratio(items, value, () => 1);
}

export function within(least: number, most: number, value: number): number {
  return Math.min(Math.max(value, least), most);
}
