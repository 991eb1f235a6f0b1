import type { Price } from '../machines/heartbeat/usage.js';
import { costAsInput } from './billed-session.js';
import type { Question } from './forecast.js';
import type { CacheRate } from './profile.js';

/** What the owner says of a provider, in place of what is on record. */
export interface Provider {
  /** Dollars for a million tokens. */
  price?: { input: number; output: number; cached?: number };
  /** How long the cache keeps a request, in milliseconds. 0 stands for no cache. */
  cache?: number;
}

const ALL_THAT_REPEATS: CacheRate = { share: 1, plus: 0 };

export function withProvider(question: Question, { price, cache }: Provider): Question {
  const cached = cache === undefined ? question : withCache(question, cache);
  if (!price) return cached;
  const { input, output, cached: cacheRead = input } = price;
  return withPrice(cached, { input, output, cacheRead, cacheWrite: input });
}

function withCache(question: Question, lifetime: number): Question {
  const { profile } = question;
  const cache = {
    inBeat: ALL_THAT_REPEATS,
    acrossBeats: ALL_THAT_REPEATS,
    ofSummary: profile.cache.ofSummary,
    written: lifetime > 0 ? profile.cache.written : 0,
    lifetime,
  };
  return { ...question, profile: { ...profile, cache } };
}

/** The costs on record, of jobs and of subagents, were at another price or at none, so they are worked out anew. */
function withPrice(question: Question, price: Price): Question {
  const { profile, ledger, jobs } = question;
  const priced = ({ tokens }: { tokens: number }) => ({ tokens, cost: costAsInput(tokens, price) });
  return {
    ...question,
    profile: { ...profile, price, other: priced(profile.other) },
    ledger: { ...ledger, price },
    jobs: jobs?.map(({ job, record }) => ({
      job,
      record: record?.expected ? { ...record, expected: priced(record.expected) } : record,
    })),
  };
}
