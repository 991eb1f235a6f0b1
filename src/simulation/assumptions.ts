import type { Plan } from '../machines/heartbeat/plan.js';
import { EMPTY_JOB_RECORD } from '../machines/job/record.js';
import { expectedOf } from '../machines/job/reserve.js';
import { dayAndTime } from '../support/local-time.js';
import { counted } from '../support/strings.js';
import type { Fit } from './fit.js';
import type { Forecast, Question } from './forecast.js';
import { growthOf, type Profile } from './profile.js';

export type Basis = 'fitted' | 'assumed' | 'constant';

export const figure = (value: number): string => Math.round(value).toLocaleString('en');
export const money = (cost: number): string => cost.toFixed(cost > 0 && cost < 0.1 ? 4 : 2);

export function basisOf({ tokens }: Question, { beats }: Fit): Basis {
  if (tokens !== undefined) return 'constant';
  return beats > 0 ? 'fitted' : 'assumed';
}

/** What a forecast rests on, in sentences. Each says whether its figures are fitted or assumed. */
export function assumptionsOf(question: Question, fit: Fit): string[] {
  const { plan, jobs = [], skippedShare = 0 } = question;
  return [
    ...(!plan.on ? [] : question.tokens === undefined ? modelled(question, fit) : constant(question)),
    ...(skippedShare > 0
      ? [
          `Fitted: hooks skip ${Math.round(100 * skippedShare)}% of the beats, which then cost nothing and are not counted.`,
        ]
      : []),
    ...(jobs.some(({ job }) => !job.remind)
      ? [
          `A job's run uses what its last one did. Assumed: a first run uses ${figure(expectedOf(EMPTY_JOB_RECORD).tokens)} tokens, and a watch sees one change a day.`,
        ]
      : []),
    `Assumed: a ${jobs.length > 0 ? 'beat or a run' : 'beat'} takes ${question.beatDuration / 1000} s, opencode runs all the time, no other session is busy,${skippedShare > 0 ? '' : ' no hook skips a beat,'} and nothing fails.`,
  ];
}

function constant({ tokens, summaryTokens, plan }: Question): string[] {
  return [
    `Assumed: every beat costs ${tokens} tokens, and a compaction ${summaryTokens}. Real beats cost more as their session grows: leave out --tokens to see that.`,
    ...(plan.maxContext
      ? ['With --tokens there is no context size, so heartbeat_cleanup_context sets off nothing.']
      : []),
  ];
}

function modelled({ profile, ledger, summaryTokens, plan }: Question, { beats, summaries }: Fit): string[] {
  const source =
    beats > 0
      ? `Fitted to the last ${counted(beats, 'beat')}${ledger.model ? ` on ${ledger.model}` : ''}`
      : 'Assumed, since no beat is on record';
  const { fixed, responses, other, summary, price } = profile;
  const besides =
    other.tokens > fixed / 20 ? ` It spends ${figure(other.tokens)} more elsewhere, as in subagents.` : '';
  const billedAs = summaryTokens === undefined ? '' : ` A cleanup's is billed as ${summaryTokens}.`;
  const isBlind = plan.maxContext && 'share' in plan.maxContext && !ledger.window;
  return [
    `${source}: a request has a fixed part of ${figure(fixed)} tokens, and a beat makes ${counted(Number(responses.toFixed(1)), 'request')} and adds ${figure(growthOf(profile))} tokens to the session.${besides} ${cacheOf(profile)}`,
    `${summaries > 0 ? `Fitted to ${counted(summaries, 'compaction')}` : 'Assumed'}: a summary has ${figure(summary.output)} tokens, and opencode ${profile.major} keeps recent messages beside it.${billedAs}`,
    Number.isFinite(profile.compactsAt)
      ? `Assumed: opencode compacts by itself at ${figure(profile.compactsAt)} tokens, of a window of ${figure(ledger.window ?? 0)}.`
      : `opencode does not know the model's window, so it is assumed never to compact by itself${isBlind ? ', and heartbeat_cleanup_context sets off nothing' : ''}.`,
    ...(price ? [] : ["The model's price is not known, so there is no cost, and heartbeat_daily_cost stops nothing."]),
  ];
}

function cacheOf({ cache: { inBeat, acrossBeats }, fixed }: Profile): string {
  const percent = ({ share, plus }: typeof inBeat): number =>
    Math.round(100 * Math.min(Math.max(share + plus / fixed, 0), 1));
  if (!percent(inBeat) && !percent(acrossBeats)) return 'Nothing is read from a cache.';
  return `A request reads ${percent(inBeat)}% of the one before it from the cache, and a beat's first ${percent(acrossBeats)}%. Those reads are in the cost, not in the tokens.`;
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
