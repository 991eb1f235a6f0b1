import { output, thrown } from '../params.js';
import type { RunInput } from '../run/run.js';
import { runOfJob } from '../run/run.js';
import type { Job } from './job.js';
import type { JobContext, JobWork } from './setup.js';
import { jobSetup, nextAt } from './setup.js';

export const withWork = ({ context: { job, record, attempt, seen } }: { context: JobContext }): JobWork => ({
  job: job as Job,
  record,
  attempt,
  seen,
});
export const withRecord = ({ context: { name, record } }: { context: JobContext }) => ({ name, record });
const lookAgain = {
  src: 'look',
  input: withRecord,
  onDone: { target: 'confirming', actions: { type: 'noteFacts', params: output } },
  onError: '#job.asleep.off',
} as const;
const orFail = { target: '#job.ending', actions: { type: 'noteError', params: thrown } } as const;

/** The part of a job's chart that may call the model. No other job or beat runs meanwhile. */
export const modelStates = jobSetup.createStateConfig({
  description: 'One attempt at a job that may call the model. It has its turn among the runs until this state is left.',
  initial: 'queued',
  invoke: { id: 'queue', src: 'queue', input: ({ context }) => ({ due: Math.min(nextAt(context), context.now) }) },
  states: {
    queued: {
      meta: { step: 'queue' },
      description:
        'Waits for the beat or the job that is running. A watch steps out for its looks, and keeps its rank.',
      on: { 'queue.granted': 'rechecking' },
      after: { untilLook: { guard: 'hasWatch', target: '#job.watchingOnly' } },
    },
    rechecking: {
      meta: { step: 'queue' },
      description: 'The wait may have been long, so it looks again.',
      invoke: { id: 'recheck', ...lookAgain },
    },
    confirming: {
      meta: { step: 'queue' },
      description: 'Is the job still due, and do the budget and the owner still allow it?',
      always: [{ guard: 'mayStillRun', target: 'attempting' }, { target: '#job.deciding' }],
    },
    attempting: {
      tags: 'running',
      description: 'From here on, the attempt is on record whatever happens.',
      entry: 'beginAttempt',
      initial: 'booking',
      on: { 'tokens.spent': { actions: ['countTokens', 'saveRecord'] } },
      after: { watchdog: { target: '#job.ending', actions: ['noteHang', 'abortTurn'] } },
      states: {
        booking: {
          meta: { step: 'queue' },
          description: 'Saves that the attempt has begun, so that the next start knows if it was cut off.',
          invoke: {
            id: 'save',
            src: 'save',
            input: withRecord,
            onDone: [{ guard: 'hasWatch', target: 'watching' }, { target: 'opening' }],
            onError: orFail,
          },
        },
        watching: {
          meta: { step: 'watch' },
          description: "Runs the hook's tool with no model, and compares its result with the one that the model knows.",
          invoke: {
            id: 'watch',
            src: 'watch',
            input: withWork,
            onDone: [
              {
                guard: { type: 'hasChanged', params: output },
                target: 'opening',
                actions: [{ type: 'noteChange', params: output }, 'saveRecord'],
              },
              { target: '#job.ending', actions: 'noteUnchanged' },
            ],
            onError: orFail,
          },
        },
        opening: {
          meta: { step: 'run' },
          description: 'Checks the agent and the model, makes a fresh session, and writes the message.',
          invoke: {
            id: 'openSession',
            src: 'openSession',
            input: withWork,
            onDone: { target: 'pruning', actions: { type: 'noteSession', params: output } },
            onError: orFail,
          },
        },
        pruning: {
          meta: { step: 'run' },
          description: "Only the job's last three sessions stay in opencode's list.",
          always: [
            { guard: 'hasTooManySessions', target: 'running', actions: ['deleteOldSession', 'dropOldSession'] },
            { target: 'running' },
          ],
        },
        running: {
          meta: { step: 'run' },
          description: "The run chart sends the message, and waits for the agent's turn and all that it sets off.",
          entry: 'saveRecord',
          on: { 'permission.refused': { actions: 'noteRefusedPermission' } },
          invoke: {
            id: 'run',
            src: 'run',
            input: ({ context: { name, target, text, timeout } }: { context: JobContext }): RunInput => ({
              run: runOfJob(name),
              target,
              text,
              timeout,
            }),
            onDone: [
              {
                guard: { type: 'skippedItsOnlyTurn', params: output },
                target: '#job.ending',
                actions: { type: 'noteSkippedTurn', params: output },
              },
              { target: '#job.ending', actions: { type: 'noteOutcome', params: output } },
            ],
            onError: { ...orFail, actions: [orFail.actions, 'abortTurn'] },
          },
        },
      },
    },
  },
});

/** The part of a job's chart in which a watch looks while it can't have the model. */
export const watchingOnlyStates = jobSetup.createStateConfig({
  description: 'A look needs no model, so it waits neither for another run nor for the budget.',
  initial: 'rechecking',
  states: {
    rechecking: {
      meta: { step: 'queue' },
      description: "Reads the clock, the job's file and the steering again.",
      invoke: { id: 'recheckWatch', ...lookAgain },
    },
    confirming: {
      meta: { step: 'queue' },
      description: 'Is a look due, and does the owner still allow it?',
      always: [{ guard: 'mayStillLook', target: 'watching' }, { target: '#job.deciding' }],
    },
    watching: {
      tags: 'running',
      meta: { step: 'watch' },
      description: "Runs the hook's tool. With no change, the attempt is over.",
      entry: 'beginAttempt',
      after: { watchdog: { target: '#job.ending', actions: 'noteHang' } },
      invoke: {
        id: 'watchOnly',
        src: 'watch',
        input: withWork,
        onDone: [
          {
            guard: { type: 'hasChanged', params: output },
            target: 'keeping',
            actions: { type: 'noteChange', params: output },
          },
          { target: '#job.ending', actions: 'noteUnchanged' },
        ],
        onError: orFail,
      },
    },
    keeping: {
      meta: { step: 'watch' },
      description: 'Keeps the change until the model can hear of it. The next look counts from here.',
      invoke: {
        id: 'readClockAfterLook',
        src: 'readClock',
        onDone: { target: '#job.looking', actions: [{ type: 'keepForLater', params: output }, 'saveRecord'] },
      },
    },
  },
});

/** The part of a job's chart that sends a reminder. It needs no model, so it waits for no run and no budget. */
export const reminderStates = jobSetup.createStateConfig({
  tags: 'running',
  meta: { step: 'remind' },
  description: "Puts the job's text into the owner's inbox.",
  entry: 'beginAttempt',
  invoke: { id: 'remind', src: 'remind', input: withWork, onDone: '#job.ending', onError: orFail },
});
