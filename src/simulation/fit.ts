import type { Ledger } from '../machines/heartbeat/ledger.js';
import type { Price } from '../machines/heartbeat/usage.js';
import { compact, compactsAt } from './compaction.js';
import { fitCache } from './fit-cache.js';
import { type History, historyOf, NO_HISTORY, sizeOf } from './history.js';
import { ASSUMED, ASSUMED_WINDOW, growthOf, type Profile } from './profile.js';
import { contextsOf, mean, ratio, type Sample, samplesOf, within } from './samples.js';

export interface Fit {
  profile: Profile;
  /** The heartbeat's session as it stands. */
  history: History;
  /** How many recorded beats and summaries the profile was fitted to. With none, that part is assumed. */
  beats: number;
  summaries: number;
  /** The share of the recent beats for which no hook had a message. */
  skippedShare: number;
}

/** The output tokens of a response that only calls a tool. */
const TOOL_CALL_OUTPUT = 15;

/** Fits a profile to the recent beats in a ledger. What they do not show is assumed. */
export function fitTo(ledger: Ledger): Fit {
  const all = samplesOf(ledger);
  const uncompacted = all.filter(({ overflowed }) => !overflowed);
  const finished = uncompacted.filter(({ outcome }) => outcome === 'ok');
  const samples = finished.length > 0 ? finished : uncompacted;
  const summaries = all.filter(({ summary }) => summary);

  const { major = ASSUMED.major } = ledger;
  const window = ledger.window ?? (all.length > 0 ? undefined : ASSUMED_WINDOW);
  const host = {
    major,
    window,
    compactsAt: ledger.compactsAt ?? (window ? compactsAt(major, window) : Number.POSITIVE_INFINITY),
  };
  const beat = { ...ASSUMED, ...host, ...fitBeat(samples), price: ledger.price ?? flatPrice(samples) };
  const fixed = fitFixed(beat, all, ledger);
  const plain = { ...beat, fixed, cache: fitCache(samples, summaries, fixed) };
  const profile = { ...plain, summary: fitSummary(plain, summaries) };
  return {
    profile,
    history: currentHistory(profile, ledger, all),
    beats: samples.length,
    summaries: summaries.length,
    skippedShare:
      mean(
        ledger.recent.filter(({ outcome }) => outcome !== 'put off'),
        ({ outcome }) => Number(outcome === 'skipped'),
      ) ?? 0,
  };
}

function fitBeat(samples: Sample[]): Partial<Profile> {
  const responses = mean(samples, (sample) => sample.responses);
  if (responses === undefined) return {};
  const output = mean(samples, (sample) => sample.output) ?? 0;
  const answer = Math.max(output - TOOL_CALL_OUTPUT * (responses - 1), 0);
  const pairs = samples.filter(({ previous, summary }) => previous && !previous.overflowed && !summary);
  const gap = mean(pairs, ({ firstContext, previous }) => firstContext - (previous?.lastContext ?? 0));
  const between = Math.max(gap ?? answer + ASSUMED.message, 0);
  // Reasoning is billed as output, and most of it does not stay in the session.
  const kept = Math.min(answer + 8, between);
  return {
    responses,
    output: output / responses,
    answer: kept,
    message: between - kept,
    step: Math.max(
      ratio(
        samples,
        (each) => each.lastContext - each.firstContext,
        (each) => each.responses - 1,
      ) ?? 0,
      0,
    ),
    other: {
      tokens: mean(samples, (each) => each.billed.tokens - (contextsOf(each) - each.cacheRead + each.output)) ?? 0,
      cost: mean(samples, (each) => each.billed.cost - each.cost) ?? 0,
    },
  };
}

/** The fixed part comes from a session's first request or, if none is on record, from the smallest one less the beats before it. */
function fitFixed(profile: Profile, samples: Sample[], { opening, count }: Ledger): number {
  const first = opening ?? samples.findLast(({ opens }) => opens)?.firstContext;
  if (first !== undefined) return Math.max(first - profile.message, 0);
  if (samples.length === 0) return ASSUMED.fixed;
  const smallest = Math.min(...samples.map(({ firstContext }) => firstContext)) - profile.message;
  const earlier = Math.max(count - samples.length, 0) * growthOf(profile);
  return smallest > earlier ? smallest - earlier : Math.min(smallest, ASSUMED.fixed);
}

/** Compares each recorded cleanup with what `compact` predicts, and keeps the mean difference as a correction. */
function fitSummary(profile: Profile, summaries: Sample[]): Profile['summary'] {
  // With none on record, a summary is taken to be as long as a few answers.
  const output = mean(summaries, ({ summary }) => summary?.output ?? 0) ?? within(20, 500, 3 * profile.answer);
  const plain = { ...profile, summary: { output, moreAsked: 0, moreKept: 0 } };
  const misses = summaries.flatMap(({ summary, previous, overflowed, firstContext }) => {
    if (!summary || !previous || overflowed || previous.overflowed) return [];
    const { asked, after } = compact(plain, historyAfter(profile, previous.lastContext));
    return { asked: summary.context - asked, kept: firstContext - profile.message - profile.fixed - sizeOf(after) };
  });
  return {
    output,
    moreAsked: mean(misses, ({ asked }) => asked) ?? 0,
    moreKept: mean(misses, ({ kept }) => kept) ?? 0,
  };
}

function currentHistory(profile: Profile, { session, context, count }: Ledger, samples: Sample[]): History {
  if (!session) return NO_HISTORY;
  if (context !== undefined) return historyAfter(profile, context, profile.major === 2 ? count : undefined);
  const last = samples.at(-1);
  // A cleanup has come since the last request, or the ledger is from a release that recorded no sizes.
  if (last)
    return last.summary || count > 0 ? compact(profile, historyAfter(profile, last.lastContext)).after : NO_HISTORY;
  return historyOf(profile, Math.min(count * growthOf(profile), profile.compactsAt - profile.fixed));
}

function historyAfter(profile: Profile, lastRequest: number, mostBeats?: number): History {
  return historyOf(profile, Math.max(lastRequest + profile.answer - profile.fixed, 0), mostBeats);
}

/** One price for all tokens, from what the provider said that requests cost. It is used where opencode has no price list. */
function flatPrice(samples: Sample[]): Price | undefined {
  const each = ratio(
    samples,
    ({ cost }) => cost * 1e6,
    (sample) => contextsOf(sample) - sample.cacheRead + sample.output,
  );
  return each ? { input: each, output: each, cacheRead: 0, cacheWrite: each } : undefined;
}
