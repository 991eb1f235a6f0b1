import type { Plan } from '../machines/heartbeat/plan.js';
import { EMPTY_JOB_RECORD } from '../machines/job/record.js';
import { expectedOf } from '../machines/job/reserve.js';
import { dayAndTime } from '../support/local-time.js';
import { writeDuration } from '../support/spellings/duration.js';
import { counted } from '../support/strings.js';
import type { Fit } from './fit.js';
import type { Forecast, Question } from './forecast.js';
import { type CacheRate, growthOf, type Profile } from './profile.js';
import type { Provider } from './provider.js';
import { within } from './samples.js';

export type Basis = 'fitted' | 'assumed' | 'constant';

export const figure = (value: number): string => Math.round(value).toLocaleString('en');
export const money = (cost: number): string => cost.toFixed(cost > 0 && cost < 0.1 ? 4 : 2);

export function basisOf({ tokens }: Question, { beats }: Fit): Basis {
  if (tokens !== undefined) return 'constant';
  return beats > 0 ? 'fitted' : 'assumed';
}

/** What a forecast rests on, in sentences. Each says whether its figures are fitted, assumed or given. */
export interface Assumptions {
  /** What can change the figures many times over, and so is read before them. */
  main: string[];
  minor: string[];
}

export function assumptionsOf(question: Question, fit: Fit, provider: Provider): Assumptions {
  const { plan, jobs = [], tokens } = question;
  const isModelled = plan.on && tokens === undefined;
  return {
    main: [
      ...(plan.on ? [skipsOf(question)] : []),
      ...(isModelled ? [sizesOf(question, fit), cacheOf(question, fit)] : plan.on ? constant(question) : []),
      priceOf(question, provider),
    ],
    minor: [
      ...(isModelled ? compactionsOf(question, fit) : []),
      ...(jobs.some(({ job }) => !job.remind)
        ? [
            `A job's run uses what its last one did${provider.price ? ', all priced as input' : ''}. Assumed: a first run uses ${figure(expectedOf(EMPTY_JOB_RECORD).tokens)} tokens, and a watch sees one change a day.`,
          ]
        : []),
      `Assumed: a ${jobs.length > 0 ? 'beat or a run' : 'beat'} takes ${question.beatDuration / 1000} s, opencode runs all the time, no other session is busy, and nothing fails.`,
    ],
  };
}

function skipsOf({ ledger, skippedShare = 0 }: Question): string {
  const recorded = ledger.recent.filter(({ outcome }) => outcome !== 'put off').length;
  if (recorded === 0)
    return 'Assumed, since no beat is on record: every beat calls the model. A beat that your hooks skip costs nothing, so the beats may cost far less than this, or nothing.';
  if (skippedShare === 0) return 'Fitted: every beat calls the model, since hooks have skipped none of late.';
  if (skippedShare === 1)
    return 'Fitted: hooks skip every beat, as they have of late, so the beats cost nothing. --compare shows them if all ran.';
  return `Fitted: hooks skip ${Math.round(100 * skippedShare)}% of the beats, which then cost nothing and are not counted. They may skip more: several in a row are on record as one.`;
}

function constant({ tokens, summaryTokens, plan, profile }: Question): string[] {
  return [
    `Assumed: every beat costs ${tokens} tokens, and a compaction ${summaryTokens}${profile.price ? ', all priced as input' : ''}. Real beats cost more as their session grows: leave out --tokens to see that.`,
    ...(plan.maxContext
      ? ['With --tokens there is no context size, so heartbeat_cleanup_context sets off nothing.']
      : []),
  ];
}

function sizesOf({ profile, ledger }: Question, { beats }: Fit): string {
  const source =
    beats > 0 ? `Fitted to the last ${counted(beats, 'beat')}${ledger.model ? ` on ${ledger.model}` : ''}` : 'Assumed';
  const { fixed, responses, other } = profile;
  const besides =
    other.tokens > fixed / 20 ? ` It spends ${figure(other.tokens)} more elsewhere, as in subagents.` : '';
  return `${source}: a request has a fixed part of ${figure(fixed)} tokens, and a beat makes ${counted(Number(responses.toFixed(1)), 'request')} and adds ${figure(growthOf(profile))} tokens to the session.${besides}`;
}

function cacheOf({ profile }: Question, { beats }: Fit): string {
  const { inBeat, acrossBeats, lifetime } = profile.cache;
  const counting = 'Those reads are in the cost, not in the tokens.';
  if (lifetime === 0) return 'Given: there is no cache.';
  if (lifetime)
    return `Given: a request that comes within ${writeDuration(lifetime)} of the last reads all that it repeats from the cache. ${counting}`;
  const percent = ({ share, plus }: CacheRate): number => Math.round(100 * within(0, 1, share + plus / profile.fixed));
  if (!readsCache(profile))
    return `${beats > 0 ? 'Fitted' : 'Assumed'}: nothing is read from a cache. If your provider has one, say how long it lasts, as in --cache 5m.`;
  return `Fitted: a request reads ${percent(inBeat)}% of the one before it from the cache, and a beat's first ${percent(acrossBeats)}%, at any pace unless you give --cache. ${counting}`;
}

function readsCache({ cache: { inBeat, acrossBeats, lifetime }, fixed }: Profile): boolean {
  return lifetime !== 0 && [inBeat, acrossBeats].some(({ share, plus }) => share + plus / fixed >= 0.005);
}

function priceOf({ profile, tokens }: Question, { price: given }: Provider): string {
  const { price } = profile;
  if (!price)
    return "The model's price is not known, so there is no cost, and heartbeat_daily_cost stops nothing here. Give the dollars for a million tokens in and out, as in --price 3,15.";
  const dollars = (amount: number): string =>
    `$${Number(amount.toPrecision(4))}`.replace(/\.\d$/, (tenths) => `${tenths}0`);
  const ofReads =
    tokens !== undefined || !readsCache(profile)
      ? ''
      : given && given.cached === undefined
        ? ' Assumed: a read from the cache costs as much as other input. If it costs less, give --price a third figure.'
        : ` A million that are read from the cache cost ${dollars(price.cacheRead)}.`;
  return `${given ? 'Given' : 'As on record'}: a million tokens cost ${dollars(price.input)} in and ${dollars(price.output)} out.${ofReads}`;
}

function compactionsOf({ profile, ledger, summaryTokens, plan }: Question, { summaries }: Fit): string[] {
  const billedAs = summaryTokens === undefined ? '' : ` A cleanup's is billed as ${summaryTokens}.`;
  const isBlind = plan.maxContext && 'share' in plan.maxContext && !ledger.window;
  return [
    `${summaries > 0 ? `Fitted to ${counted(summaries, 'compaction')}` : 'Assumed'}: a summary has ${figure(profile.summary.output)} tokens, and opencode ${profile.major} keeps recent messages beside it.${billedAs}`,
    Number.isFinite(profile.compactsAt)
      ? `Assumed: opencode compacts by itself at ${figure(profile.compactsAt)} tokens, of a window of ${figure(ledger.window ?? 0)}.`
      : `opencode does not know the model's window, so it is assumed never to compact by itself${isBlind ? ', and heartbeat_cleanup_context sets off nothing' : ''}.`,
  ];
}

/** One sentence for each job that the budget puts off or stops. */
export function budgetWarnings({ jobAttempts }: Forecast, { timezone }: Plan): string[] {
  const held = jobAttempts.filter(({ outcome }) => outcome === 'put off' || outcome === 'stopped');
  return held
    .filter(({ name }, index) => held.findIndex((first) => first.name === name) === index)
    .map(
      ({ name, time, reason }) =>
        `The daily budget will be spent before the job "${name}" has run, first on ${dayAndTime(time, timezone)} (${reason}). Raise the budget, or make the jobs rarer.`,
    );
}
