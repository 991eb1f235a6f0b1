import type { Ledger } from '../machines/heartbeat/ledger.js';
import type { Plan } from '../machines/heartbeat/plan.js';
import { dayOf } from '../machines/heartbeat/schedule.js';
import type { StoredJob } from '../machines/job/record.js';
import { expectedOf } from '../machines/job/reserve.js';
import { BilledSession } from './billed-session.js';
import type { Fit } from './fit.js';
import { sum } from './history.js';
import { type SimulatedAttempt, simulate } from './simulate.js';
import { type JobModel, type SimulatedJob, SimulatedJobs } from './simulated-jobs.js';

export const MOST_DAYS = 90;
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
  skippedShare?: number;
  jobs?: StoredJob[];
  /** Stands in for the watches and the model. By default each job goes on as its record says. */
  jobModel?: JobModel;
  mostAttempts?: number;
  mostCleanups?: number;
}

/** The sums of a forecast. Null stands for a figure that is not known, or a day that never comes. */
export interface Totals {
  policy: Plan['policy'];
  beats: number;
  cleanups: number;
  /** The tokens and the cost are those of beats and jobs together. */
  tokens: number;
  cost: number | null;
  /** How often a job called the model, and what the jobs used. */
  jobs: { runs: number; tokens: number };
  largestContext: number | null;
  /** Sessions that a cleanup has left in the list, and those that it has archived. */
  sessionsLeft: number;
  sessionsArchived: number;
  /** The first day that reaches a daily budget. */
  budgetBites: string | null;
}

export interface Forecast {
  /** The beats that call the model, and the skipped ones that a cleanup came before. */
  attempts: SimulatedAttempt[];
  jobAttempts: SimulatedJob[];
  totals: Totals;
  /** Whether the simulation ended early, at its most attempts. */
  isCutShort: boolean;
}

/** With `limited` false, the budgets stop no beat, and the totals only say when they would. */
export async function forecast(question: Question, limited = true): Promise<Forecast> {
  const { plan, profile, history, tokens, beatDuration, jobModel, mostAttempts = MOST_BEATS, ...scenario } = question;
  const jobs = new SimulatedJobs(question.jobs ?? [], jobModel ?? asRecorded(question), beatDuration);
  const all = await simulate({
    ...scenario,
    plan: limited ? plan : { ...plan, ...NO_BUDGET },
    mostAttempts,
    jobs,
    beat: () => ({ tokens, duration: beatDuration }),
    price: profile.price,
    bill: new BilledSession(profile, history, question.ledger.lastBeat ?? undefined),
  });
  const attempts = all.filter(({ outcome, cleanup }) => outcome !== 'skipped' || cleanup);
  return {
    attempts,
    jobAttempts: jobs.attempts,
    totals: totalsOf(question, attempts, jobs.attempts),
    isCutShort: all.length + jobs.attempts.length >= mostAttempts,
  };
}

/** The largest request of a beat, unless the host compacted in the middle of it. */
export function contextOf({ usage }: SimulatedAttempt): number {
  return Math.max(usage?.firstContext ?? 0, usage?.lastContext ?? 0);
}

/** Each run uses what the job's last one did, and each watch sees one change a day, as the budget's reserve expects. */
function asRecorded({ plan, profile }: Question): JobModel {
  return {
    watch: (_, now) => dayOf(plan, now),
    requests: ({ record }) => [expectedOf(record, profile.price)],
  };
}

function totalsOf(
  { plan, profile, ledger, start, tokens }: Question,
  attempts: SimulatedAttempt[],
  jobs: SimulatedJob[],
): Totals {
  const isModelled = tokens === undefined;
  const count = (policy: string): number => attempts.filter(({ cleanup }) => cleanup === policy).length;
  const archived = profile.major === 1 ? count('archive') : 0;
  const all = [...attempts, ...jobs].sort((a, b) => a.time - b.time);
  const spentAlready = { time: start, today: { tokens: ledger.dayTokens, cost: ledger.dayCost ?? 0 } };
  const atBudget = [...(ledger.day === dayOf(plan, start) ? [spentAlready] : []), ...all].find(
    ({ today }) => today.tokens >= (plan.budget ?? Infinity) || today.cost >= (plan.costBudget ?? Infinity),
  );
  return {
    policy: plan.policy,
    beats: attempts.filter(({ outcome }) => outcome !== 'skipped').length,
    cleanups: count(plan.policy),
    tokens: sum(all, (attempt) => attempt.tokens ?? 0),
    cost: profile.price ? sum(all, ({ cost = 0 }) => cost) : null,
    jobs: {
      runs: jobs.filter(({ tokens }) => tokens !== undefined).length,
      tokens: sum(jobs, ({ tokens = 0 }) => tokens),
    },
    largestContext: isModelled ? Math.max(0, ...attempts.map(contextOf)) : null,
    sessionsLeft: count('new') + count('archive') - archived,
    sessionsArchived: archived,
    budgetBites: atBudget ? dayOf(plan, atBudget.time) : null,
  };
}
