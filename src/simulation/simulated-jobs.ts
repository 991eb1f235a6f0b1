import { createActor, fromPromise } from 'xstate';
import type { RunQueue } from '../actors/run/run-queue.js';
import { costOn, type Ledger, tokensOn } from '../machines/heartbeat/ledger.js';
import type { Plan } from '../machines/heartbeat/plan.js';
import { dayOf, spentBudget } from '../machines/heartbeat/schedule.js';
import type { Job } from '../machines/job/job.js';
import { jobMachine } from '../machines/job/job-machine.js';
import { type JobRecord, type JobRun, nextAttemptAt } from '../machines/job/record.js';
import { type Reserve, reserveFor } from '../machines/job/reserve.js';
import type { JobContext, JobFacts, JobWork } from '../machines/job/setup.js';
import { NO_TARGET, NO_TEXT, type RunOutcome } from '../machines/run/run.js';
import { actor as actorOf } from '../support/actors.js';
import { DAY } from '../support/spellings/calendar.js';
import { nextMidnight } from '../support/spellings/when.js';
import type { SimulationClock } from './clock.js';

export interface StoredJob {
  job: Job;
  record?: JobRecord;
}

type Usage = { tokens: number; cost?: number };

/** Stands in for the hooks' tools and the model. */
export interface JobModel {
  /** What the job's watched tool gives at that time. */
  watch(job: Job, now: number): string;
  /** What each request of one run is billed. */
  requests(work: JobWork, now: number): Usage[];
}

/** An attempt at a job, or the first moment of a day at which the budget held it back. */
export interface SimulatedJob extends JobRun {
  name: string;
  /** What had been spent on the attempt's day when it ended. */
  today: { tokens: number; cost: number };
}

/** What the jobs share with the heartbeat. */
interface Shared {
  clock: SimulationClock;
  plan: Plan;
  queue: RunQueue;
  ledger(): Ledger;
  spend(usage: Usage): void;
}

/** Runs the real job machine for each job, on the simulation's clock. */
export class SimulatedJobs {
  readonly attempts: SimulatedJob[] = [];
  readonly #jobs: StoredJob[];

  constructor(
    jobs: StoredJob[],
    private readonly model: JobModel,
    private readonly runDuration: number,
  ) {
    // A run that is under way now would count as cut off.
    this.#jobs = jobs.map(({ job, record }) => ({ job, record: record && { ...record, running: undefined } }));
  }

  reserve(now: number, { timezone, budget, costBudget }: Plan, { price }: Ledger): Reserve | undefined {
    return this.#jobs.length > 0 && (budget || costBudget)
      ? reserveFor(this.#jobs, { now, timezone, price })
      : undefined;
  }

  /** Gives the function that stops the jobs. */
  start(shared: Shared): () => void {
    const actors = this.#jobs.map((stored) => this.actorFor(stored, shared).start());
    return () => {
      for (const actor of actors) actor.stop();
    };
  }

  private actorFor(stored: StoredJob, { clock, plan, queue, ledger, spend }: Shared) {
    const { job } = stored;
    const { timezone, timeout } = plan;
    const obstacle = (): string | undefined => spentBudget(plan, ledger(), clock.now());
    const facts = (): JobFacts => ({ now: clock.now(), job, timezone, timeout, obstacle: obstacle(), requests: [] });
    const note = (attempt: JobRun): void => {
      const day = dayOf(plan, clock.now());
      const today = { tokens: tokensOn(day, ledger()), cost: costOn(day, ledger()) };
      this.attempts.push({ ...attempt, name: job.name, today });
    };
    const nothing = fromPromise<void, never>(async () => {}) as never;
    let requests: Usage[] = [];

    const machine = jobMachine.provide({
      actors: {
        load: actorOf(async () => ({ ...facts(), record: stored.record })),
        look: actorOf(async () => facts()),
        readClock: actorOf(async () => ({ now: clock.now() })),
        queue: queue.place,
        save: nothing,
        remind: nothing,
        removeFile: nothing,
        watch: actorOf(async () => {
          const text = this.model.watch(job, clock.now());
          return { text, digest: text, isFailure: false };
        }),
        openSession: actorOf(async (work) => {
          requests = this.model.requests(work, clock.now());
          return { target: NO_TARGET, text: NO_TEXT };
        }),
        run: fromPromise(async (): Promise<RunOutcome> => {
          await new Promise<void>((resolve) => clock.setTimeout(resolve, this.runDuration));
          for (const usage of requests) {
            const stopped = obstacle();
            if (stopped) return { stopped, byBudget: true };
            actor.send({ type: 'tokens.spent', ...usage });
            spend(usage);
          }
          return { answer: 'Done.' };
        }),
      },
      // No clock jumps here and no file changes, so a job need not wake each minute.
      delays: {
        nap: DAY,
        nextMinute: ({ context: { now } }) => nextMidnight(now, timezone) - now,
        untilDue: ({ context }) => nextAttemptAt(job, context.record, timezone) - context.now,
      },
      actions: {
        saveRecord: ({ context }) => {
          stored.record = context.record;
        },
        commit: ({ context }) => note(context.attempt),
        alertPutOff: ({ context: { now, obstacle: reason } }: { context: JobContext }) =>
          note({ time: now, outcome: 'put off', reason }),
      },
    });
    const actor = createActor(machine, { clock, input: { name: job.name } });
    return actor;
  }
}
