import type { Price } from '../machines/heartbeat/usage.js';

/** What a request reads from the cache: `share` of the request before it, `plus` a constant. */
export interface CacheRate {
  share: number;
  plus: number;
}

/** What a workspace's beats are like, on average. Sizes are in tokens. */
export interface Profile {
  major: 1 | 2;
  /** The system prompt and the tools, which every request has. */
  fixed: number;
  /** What a beat leaves in the session: its message, a `step` for each response that calls tools, and its answer. */
  message: number;
  step: number;
  answer: number;
  /** The mean number of responses in a beat. */
  responses: number;
  /** The output tokens of one response. */
  output: number;
  /** What a beat is billed beyond all this, as for subagents. */
  other: { tokens: number; cost: number };
  cache: {
    inBeat: CacheRate;
    acrossBeats: CacheRate;
    /** The share of a summary's request that is read from the cache. */
    ofSummary: number;
    /** The share of the fixed part that the request after a summary reads from the cache. */
    afterSummary?: number;
    /** The share of the uncached input that is billed as a write to the cache. */
    written: number;
    /** How long the provider keeps a request, in milliseconds. Without it, the rates hold after any wait. */
    lifetime?: number;
  };
  /** A summary's size, and by how much its request and what it leaves differ from the host's defaults. */
  summary: { output: number; moreAsked: number; moreKept: number };
  /** The model's context window, as recorded. It is assumed for a workspace that has had no beat. */
  window?: number;
  /** The size at which the host compacts by itself. Infinite if it knows no window. */
  compactsAt: number;
  price?: Price;
}

export const NO_CACHE: CacheRate = { share: 0, plus: 0 };

export const ASSUMED_WINDOW = 200_000;

/** The profile of a workspace that has had no beat: a beat makes one tool call, and nothing is cached. */
export const ASSUMED: Profile = {
  major: 1,
  fixed: 7000,
  message: 100,
  step: 400,
  answer: 100,
  responses: 2,
  output: 75,
  other: { tokens: 0, cost: 0 },
  cache: { inBeat: NO_CACHE, acrossBeats: NO_CACHE, ofSummary: 0, written: 0 },
  summary: { output: 500, moreAsked: 0, moreKept: 0 },
  compactsAt: ASSUMED_WINDOW - 32_000,
};

/** By how much a beat makes the session grow. */
export function growthOf({ message, step, answer, responses }: Profile): number {
  return message + step * (responses - 1) + answer;
}
