import type { Plan } from '../machines/heartbeat/plan.js';
import { DAY } from '../support/spellings/calendar.js';
import { type Forecast, forecast, MOST_DAYS, type Question } from './forecast.js';

export const POLICIES = ['none', 'new', 'archive', 'compact'] as const;
export const USUAL_DAYS = 3;
/** The comparison assumes this cleanup count where no threshold is set, since the policies would not differ. */
export const COMPARED_COUNT = 24;
/** One cleanup shows only what it costs. It takes a few to show what they save. */
const TELLING_CLEANUPS = 3;

/** Forecasts each cleanup policy for the beats alone, none skipped. Under a budget they would all seem to cost the same. */
export async function compare(question: Question): Promise<Forecast[]> {
  const forecasts: Forecast[] = [];
  for (const policy of POLICIES) forecasts.push(await forecastUnder(policy, question));
  return forecasts;
}

/** A round number of days in which the policies come apart. It is `undefined` if no cleanup comes in the longest forecast. */
export async function daysToCompare(question: Question): Promise<number | undefined> {
  const longest = { ...question, duration: MOST_DAYS * DAY, mostCleanups: TELLING_CLEANUPS };
  const { attempts, totals } = await forecastUnder('new', longest);
  const last = attempts.at(-1);
  if (!last || totals.cleanups === 0) return undefined;
  const needed =
    totals.cleanups < TELLING_CLEANUPS ? MOST_DAYS : (last.time + question.beatDuration - question.start) / DAY;
  return [USUAL_DAYS, 7, 14, 30].find((days) => days > needed) ?? MOST_DAYS;
}

export function hasThreshold({ maxCount, maxTokens, maxContext }: Plan): boolean {
  return Boolean(maxCount || maxTokens || maxContext);
}

function forecastUnder(policy: Plan['policy'], question: Question): Promise<Forecast> {
  const plan = { ...question.plan, policy, ...(hasThreshold(question.plan) ? {} : { maxCount: COMPARED_COUNT }) };
  return forecast({ ...question, jobs: [], skippedShare: 0, plan }, false);
}
