import type { Ledger } from '../machines/heartbeat/ledger.js';
import type { Plan } from '../machines/heartbeat/plan.js';
import { dayOf } from '../machines/heartbeat/schedule.js';
import { BilledSession } from './billed-session.js';
import type { Fit } from './fit.js';
import { sum } from './history.js';
import { type SimulatedAttempt, simulate } from './simulate.js';

export const POLICIES = ['none', 'new', 'archive', 'compact'] as const;
export const MOST_BEATS = 20_000;
const NO_BUDGET = { budget: null, costBudget: null };

/** What to forecast. Times are in milliseconds. */
export interface Question extends Pick<Fit, 'profile' | 'history'> {
  plan: Plan;
  ledger: Ledger;
  start: number;
  duration: number;
  beatDuration: number;
  /** A constant cost of each beat and of each summary, in place of what the profile says. */
  tokens?: number;
  summaryTokens?: number;
}

/** The sums of a forecast. Null stands for a figure that is not known, or a day that never comes. */
export interface Totals {
  policy: Plan['policy'];
  beats: number;
  cleanups: number;
  tokens: number;
  cost: number | null;
  largestContext: number | null;
  /** Sessions that a cleanup has left in the list, and those that it has archived. */
  sessionsLeft: number;
  sessionsArchived: number;
  /** The first day that reaches a daily budget. */
  budgetBites: string | null;
}

export interface Forecast {
  attempts: SimulatedAttempt[];
  totals: Totals;
}

/** With `limited` false, the budgets stop no beat, and the totals only say when they would. */
export async function forecast(question: Question, limited = true): Promise<Forecast> {
  const { plan, profile, history, tokens, beatDuration, ...scenario } = question;
  const attempts = await simulate({
    ...scenario,
    plan: limited ? plan : { ...plan, ...NO_BUDGET },
    duration: plan.on ? question.duration : 0,
    mostAttempts: MOST_BEATS,
    beat: () => ({ tokens, duration: beatDuration }),
    bill: new BilledSession(profile, history),
  });
  return { attempts, totals: totalsOf(question, attempts) };
}

/** Forecasts each cleanup policy with no budget, since under a budget they would all seem to cost the same. */
export async function compare(question: Question): Promise<Forecast[]> {
  const forecasts: Forecast[] = [];
  for (const policy of POLICIES)
    forecasts.push(await forecast({ ...question, plan: { ...question.plan, policy } }, false));
  return forecasts;
}

/** The largest request of a beat, unless the host compacted in the middle of it. */
export function contextOf({ usage }: SimulatedAttempt): number {
  return Math.max(usage?.firstContext ?? 0, usage?.lastContext ?? 0);
}

function totalsOf({ plan, profile, ledger, start, tokens }: Question, attempts: SimulatedAttempt[]): Totals {
  const isModelled = tokens === undefined;
  const count = (policy: string): number => attempts.filter(({ cleanup }) => cleanup === policy).length;
  const archived = profile.major === 1 ? count('archive') : 0;
  const spentAlready = { time: start, today: { tokens: ledger.dayTokens, cost: ledger.dayCost ?? 0 } };
  const atBudget = [...(ledger.day === dayOf(plan, start) ? [spentAlready] : []), ...attempts].find(
    ({ today }) => today.tokens >= (plan.budget ?? Infinity) || today.cost >= (plan.costBudget ?? Infinity),
  );
  return {
    policy: plan.policy,
    beats: attempts.length,
    cleanups: count(plan.policy),
    tokens: sum(attempts, (attempt) => attempt.tokens ?? 0),
    cost: isModelled && profile.price ? sum(attempts, ({ cost = 0 }) => cost) : null,
    largestContext: isModelled ? Math.max(0, ...attempts.map(contextOf)) : null,
    sessionsLeft: count('new') + count('archive') - archived,
    sessionsArchived: archived,
    budgetBites: atBudget ? dayOf(plan, atBudget.time) : null,
  };
}
