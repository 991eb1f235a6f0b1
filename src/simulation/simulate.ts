import { createActor, fromPromise } from 'xstate';
import { RunQueue } from '../actors/run/run-queue.js';
import { heartbeatMachine } from '../machines/heartbeat/heartbeat-machine.js';
import { type BeatRecord, EMPTY_LEDGER, type Ledger } from '../machines/heartbeat/ledger.js';
import type { Plan } from '../machines/heartbeat/plan.js';
import { isWithinHours } from '../machines/heartbeat/schedule.js';
import type { Facts } from '../machines/heartbeat/setup.js';
import type { Price } from '../machines/heartbeat/usage.js';
import { whyBeatWaits } from '../machines/heartbeat/waiting.js';
import { reserveFor } from '../machines/job/reserve.js';
import type { RunOutcome, RunTarget } from '../machines/run/run.js';
import { actor as actorOf } from '../support/actors.js';
import { DAY } from '../support/spellings/calendar.js';
import { nextMidnight } from '../support/spellings/when.js';
import { type BilledSession, type Charge, costAsInput } from './billed-session.js';
import { SimulationClock } from './clock.js';
import type { SimulatedJobs } from './simulated-jobs.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

/** The world that a simulated heartbeat runs in. Times are in milliseconds. */
export interface Scenario {
  plan: Plan;
  start: number;
  duration: number;
  ledger?: Ledger;
  /** The simulation stops after this many beats and attempts at jobs. */
  mostAttempts?: number;
  /** It also stops after this many cleanups. */
  mostCleanups?: number;
  /** Where `tokens` or `summaryTokens` is left out, `bill` says what is spent. */
  beat(now: number): { tokens?: number; duration: number; fails?: boolean };
  summaryTokens?: number;
  /** The price of those constants. */
  price?: Price;
  bill?: Pick<BilledSession, 'beat' | 'summarise' | 'renew'>;
  /** The share of the beats for which no hook has a message. */
  skippedShare?: number;
  /** The jobs that run beside the heartbeat, and keep their own results. */
  jobs?: SimulatedJobs;
  cleanupFails?(): boolean;
  /** For sleeps and changes of the date: after `at` has elapsed, the date moves `by`. */
  jumps?: Array<{ at: number; by: number }>;
}

export interface SimulatedAttempt extends BeatRecord {
  session: string | null;
  sinceCleanup: { beats: number; tokens: number };
  /** What had been spent on the beat's day when the beat ended. */
  today: { tokens: number; cost: number };
  /** The states of the chart that the beat went through. */
  states: string[];
}

/** Runs the real heartbeat and job machines on a simulated clock, with no hooks, host or model. */
export async function simulate(scenario: Scenario): Promise<SimulatedAttempt[]> {
  const { plan, ledger: stored = EMPTY_LEDGER, bill, summaryTokens, price, jobs, skippedShare = 0 } = scenario;
  // The stored session gets the name that the simulation knows it by, so that its counts go on.
  const ledger = { ...stored, session: stored.session && 'session 1' };
  const clock = new SimulationClock(scenario.start);
  const attempts: SimulatedAttempt[] = [];
  let states = ['ending'];
  let sessions = ledger.session ? 1 : 0;
  let asked = 0;
  let cleanups = 0;
  let latest = ledger;
  const queue = new RunQueue();
  const reserve = () => reserveFor({ plan, ledger: latest, now: clock.now(), jobs: () => jobs?.stored ?? [] });

  const spend = (charge: Charge): void => actor.send({ type: 'tokens.spent', ...charge, at: clock.now() });
  const constant = (tokens: number, inSession: boolean): Charge => ({
    tokens,
    cost: price && costAsInput(tokens, price),
    inSession,
  });
  const renew = (): void => {
    sessions++;
    bill?.renew();
  };
  const summarise = (): void => {
    const charge = bill?.summarise(clock.now());
    spend(charge && summaryTokens === undefined ? charge : constant(summaryTokens ?? 0, false));
  };
  const session = (): string => `session ${sessions}`;
  const cleanup = (work: () => void) =>
    actorOf<{ session: string | null }, { target: RunTarget }>(async () => {
      if (scenario.cleanupFails?.()) throw new Error('the cleanup failed');
      work();
      return { session: session() };
    });
  const nothing = fromPromise<void, never>(async () => {}) as never;

  const machine = heartbeatMachine.provide({
    actors: {
      claim: fromPromise(async () => ({ now: clock.now(), ledger }) as { now: number; ledger: Ledger } | undefined),
      look: fromPromise(
        async (): Promise<Facts> => ({
          now: clock.now(),
          plan,
          ownBusy: false,
          othersBusy: false,
          reserve: reserve(),
          jobIsRunning: !queue.isEmpty,
        }),
      ),
      queue: queue.place,
      readClock: fromPromise(async () => ({ now: clock.now() })),
      prepare: nothing,
      save: nothing,
      abort: nothing,
      startNew: cleanup(renew),
      archive: cleanup(renew),
      compact: cleanup(summarise),
      ask: actorOf(async () => ({
        failed: false,
        hasMessage: Math.round(asked * skippedShare) === Math.round(++asked * skippedShare),
      })),
      openSession: fromPromise(async () => {
        sessions ||= 1;
        return { session: session() };
      }),
      beat: fromPromise(async ({ signal }): Promise<RunOutcome> => {
        const start = clock.now();
        const { tokens, duration, fails } = scenario.beat(start);
        await new Promise<void>((resolve) => clock.setTimeout(resolve, duration));
        if (fails || signal.aborted) throw new Error('the beat failed');
        let stopped: string | undefined;
        for (const charge of tokens === undefined ? (bill?.beat(start, duration) ?? []) : [constant(tokens, true)]) {
          if (stopped) return { stopped, byBudget: true };
          spend(charge);
          const situation = { plan, ledger: latest, now: clock.now(), due: 0, steering: {}, reserve: reserve() };
          stopped = whyBeatWaits(situation, ['budget', 'reserve'])?.reason;
        }
        return { answer: '' };
      }),
    },
    // Waking each minute only serves to notice a jump of the clock.
    delays: scenario.jumps
      ? {}
      : {
          untilDue: ({ context }) => context.due - context.now,
          nap: DAY,
          // Within the hours only the budget puts a beat off, and that seldom changes before midnight.
          nextMinute: ({ context: { now } }) =>
            isWithinHours(plan, now) ? Math.min(HOUR, nextMidnight(now, plan.timezone) - now) : MINUTE - (now % MINUTE),
        },
    actions: {
      saveLedger: ({ context }) => {
        latest = context.ledger;
      },
      commit: ({ context: { attempt, ledger } }) => {
        if (attempt.cleanup) cleanups++;
        attempts.push({
          ...attempt,
          session: ledger.session,
          sinceCleanup: { beats: ledger.count, tokens: ledger.tokens },
          today: { tokens: ledger.dayTokens, cost: ledger.dayCost ?? 0 },
          states,
        });
      },
    },
  });

  const actor = createActor(machine, {
    clock,
    input: { plan },
    inspect(event) {
      if (event.type !== '@xstate.microstep') return;
      for (const { key } of event._transitions.flatMap(({ target = [] }) => target)) {
        if (key === 'due') states = ['preparing'];
        else if (states.at(-1) !== 'ending') states.push(key);
      }
    },
  });
  for (const { at, by } of scenario.jumps ?? []) clock.setTimeout(() => clock.jump(by), at);
  actor.start();
  const stopJobs = jobs?.start({
    ...{ clock, plan, queue },
    ledger: () => latest,
    spend: (charge) => spend({ ...charge, inSession: false, forJob: true }),
  });
  const { mostAttempts = Number.POSITIVE_INFINITY, mostCleanups = Number.POSITIVE_INFINITY } = scenario;
  await clock.run(
    scenario.duration,
    () => attempts.length + (jobs?.attempts.length ?? 0) >= mostAttempts || cleanups >= mostCleanups,
  );
  stopJobs?.();
  actor.stop();
  return attempts;
}
