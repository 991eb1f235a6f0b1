import { sum } from './history.js';
import { type CacheRate, NO_CACHE, type Profile } from './profile.js';
import { contextsOf, mean, ratio, type Sample, within } from './samples.js';

/** A cache that serves this share of a request misses only its last block, whose size does not grow with the session. */
const NEARLY_ALL = 0.95;
const LARGEST_BLOCK = 1024;

/** A beat's first request: the size of the one before it, and what it read from the cache. */
interface Point {
  before: number;
  read: number;
}

/**
 * Estimates how the provider caches. A beat records only the sum of its cache reads, so these are credited first to its
 * later requests, which follow each other closely. The rest was read by its first request, after the wait between beats.
 */
export function fitCache(samples: Sample[], summaries: Sample[], fixed: number): Profile['cache'] {
  const inBeat = rateInBeat(samples);
  const readFirst = (sample: Sample): number => {
    const inside = inBeat ? inBeat.share * cacheableIn(sample) + inBeat.plus * (sample.responses - 1) : 0;
    return Math.max(sample.cacheRead - inside, 0);
  };
  const acrossBeats = bestRate(
    samples.flatMap((sample) =>
      sample.previous && !sample.summary ? { before: sample.previous.lastContext, read: readFirst(sample) } : [],
    ),
  );
  const afterSummary = ratio(
    summaries.filter(({ overflowed }) => !overflowed),
    readFirst,
    () => fixed,
  );
  const ofSummary = ratio(
    summaries,
    ({ summary }) => summary?.cacheRead ?? 0,
    ({ summary }) => summary?.context ?? 0,
  );
  const written = ratio(
    samples,
    ({ cacheWrite }) => cacheWrite,
    (sample) => contextsOf(sample) - sample.cacheRead,
  );
  return {
    inBeat: inBeat ?? acrossBeats,
    acrossBeats,
    ofSummary: ofSummary ?? 0,
    afterSummary,
    written: within(0, 1, written ?? 0),
  };
}

function cacheableIn(sample: Sample): number {
  return contextsOf(sample) - sample.lastContext;
}

/** The rate of the requests after a beat's first. It is `undefined` if no beat had more than one request. */
function rateInBeat(samples: Sample[]): CacheRate | undefined {
  const read = (sample: Sample): number => Math.min(sample.cacheRead, cacheableIn(sample));
  const share = ratio(samples, read, cacheableIn);
  if (share === undefined) return undefined;
  if (share < NEARLY_ALL) return { share, plus: 0 };
  return {
    share: 1,
    plus:
      ratio(
        samples,
        (each) => read(each) - cacheableIn(each),
        (each) => each.responses - 1,
      ) ?? 0,
  };
}

/** Picks the model that fits best: a provider caches a share of the last request, all but its end, or only its fixed start. */
function bestRate(points: Point[]): CacheRate {
  const share = ratio(
    points,
    ({ read }) => read,
    ({ before }) => before,
  );
  if (!share) return NO_CACHE;
  const offset = (share: number): CacheRate => ({
    share,
    plus: mean(points, ({ before, read }) => read - share * before) ?? 0,
  });
  const error = (rate: CacheRate): number =>
    sum(points, ({ before, read }) => (rate.share * before + rate.plus - read) ** 2);
  const sizes = points.map(({ before }) => before);
  // Constant reads do not prove a constant cache while the session has grown by less than one block.
  const mayBeConstant = share < NEARLY_ALL || Math.max(...sizes) - Math.min(...sizes) > LARGEST_BLOCK;
  const rates = [...(share < NEARLY_ALL ? [{ share, plus: 0 }] : []), offset(1), ...(mayBeConstant ? [offset(0)] : [])];
  return rates.reduce((best, rate) => (error(rate) < error(best) ? rate : best));
}
