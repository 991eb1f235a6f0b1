import { createActor, fromPromise } from 'xstate';
import type { RunQueue } from '../actors/run/run-queue.js';
import { costOn, type Ledger, tokensOn } from '../machines/heartbeat/ledger.js';
import type { Plan } from '../machines/heartbeat/plan.js';
import { dayOf } from '../machines/heartbeat/schedule.js';
import type { Job } from '../machines/job/job.js';
import { jobMachine } from '../machines/job/job-machine.js';
import { currentRecord, type JobRecord, type JobRun, nextAttemptAt, type StoredJob } from '../machines/job/record.js';
import type { Reserve } from '../machines/job/reserve.js';
import type { JobContext, JobFacts, JobWork } from '../machines/job/setup.js';
import { type JobObstacle, obstacleTo } from '../machines/job/waiting.js';
import { NO_TARGET, NO_TEXT, type RunOutcome } from '../machines/run/run.js';
import { actor as actorOf } from '../support/actors.js';
import { DAY } from '../support/spellings/calendar.js';
import { nextMidnight } from '../support/spellings/when.js';
import type { SimulationClock } from './clock.js';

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
  readonly stored: StoredJob[];

  constructor(
    jobs: StoredJob[],
    private readonly model: JobModel,
    private readonly runDuration: number,
  ) {
    // A run that is under way now would count as cut off.
    this.stored = jobs.map(({ job, record }) => ({ job, record: record && { ...record, running: undefined } }));
  }

  /** Gives the function that stops the jobs. */
  start(shared: Shared): () => void {
    const actors = this.stored.map((stored) => this.actorFor(stored, shared).start());
    return () => {
      for (const actor of actors) actor.stop();
    };
  }

  private actorFor(stored: StoredJob, { clock, plan, queue, ledger, spend }: Shared) {
    const { job } = stored;
    const { timezone, timeout } = plan;
    const obstacle = (record: JobRecord | undefined, need?: Reserve): JobObstacle => {
      const budget = { plan, ledger: ledger(), now: clock.now(), jobs: () => this.stored };
      return obstacleTo(job, currentRecord(job, record, budget.now), budget, need);
    };
    const facts = (record?: JobRecord): JobFacts => ({
      now: clock.now(),
      job,
      timezone,
      timeout,
      requests: [],
      ...obstacle(record),
    });
    const note = (attempt: JobRun): void => {
      const day = dayOf(plan, clock.now());
      const today = { tokens: tokensOn(day, ledger()), cost: costOn(day, ledger()) };
      this.attempts.push({ ...attempt, name: job.name, today });
    };
    const nothing = fromPromise<void, never>(async () => {}) as never;
    let requests: Usage[] = [];
    let putOffOn: string | undefined;

    const machine = jobMachine.provide({
      actors: {
        load: actorOf(async () => ({ ...facts(stored.record), record: stored.record })),
        look: actorOf(async ({ record }) => facts(record)),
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
            const stopped = obstacle(stored.record, { tokens: 0, cost: 0 }).obstacle;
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
        // The reserve shrinks when a rarer job has used less than was expected.
        nextMinute: ({ context: { now, obstacleKind } }) =>
          Math.min(nextMidnight(now, timezone) - now, obstacleKind === 'reserve' ? DAY / 24 : DAY),
        // A look costs nothing, so those that are made while the model is out of reach change no forecast.
        untilLook: DAY,
        untilDue: ({ context }) => nextAttemptAt(job, context.record, timezone) - context.now,
      },
      actions: {
        saveRecord: ({ context }) => {
          stored.record = context.record;
        },
        commit: ({ context }) => note(context.attempt),
        alertPutOff: ({ context: { now, obstacle: reason } }: { context: JobContext }) => {
          if (putOffOn !== dayOf(plan, now)) note({ time: now, outcome: 'put off', reason });
          putOffOn = dayOf(plan, now);
        },
      },
    });
    const actor = createActor(machine, { clock, input: { name: job.name } });
    return actor;
  }
}
