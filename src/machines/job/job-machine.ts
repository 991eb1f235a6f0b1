import { output } from '../params.js';
import { NO_TARGET, NO_TEXT } from '../run/run.js';
import { modelStates, reminderStates, watchingOnlyStates, withRecord, withWork } from './attempt-states.js';
import { EMPTY_JOB_RECORD } from './record.js';
import { jobSetup } from './setup.js';

const noteFacts = { type: 'noteFacts', params: output } as const;

/** One job: when it is due, its reminder, watch or run, and what follows a failure. */
export const jobMachine = jobSetup.createMachine({
  id: 'job',
  description: "One for each file in `jobs/`, in the process that holds the heartbeat's lock.",
  meta: {
    steps: ['wait', 'remind', 'queue', 'watch', 'run', 'record'],
    captions: {
      wait: 'until it is due',
      remind: 'a report, with no model',
      queue: 'runs take turns',
      watch: 'has it changed?',
      run: "the agent's turn",
      record: 'done, or try again',
    },
    bypasses: { watch: 'no change' },
  },
  context: ({ input: { name } }) => ({
    name,
    now: 0,
    job: null,
    timezone: null,
    timeout: 0,
    requests: [],
    record: EMPTY_JOB_RECORD,
    attempt: { time: 0, outcome: 'ok' },
    served: [],
    seen: null,
    target: NO_TARGET,
    text: NO_TEXT,
    outcome: {},
  }),
  initial: 'loading',
  states: {
    loading: {
      meta: { step: 'wait' },
      description: "Reads the job's file and its stored record.",
      invoke: {
        id: 'load',
        src: 'load',
        input: ({ context: { name } }) => ({ name }),
        onDone: { target: 'resuming', actions: [{ type: 'noteRecord', params: output }, noteFacts] },
        onError: 'unreadable',
      },
    },
    unreadable: {
      meta: { step: 'wait' },
      description: "The record or the steering can't be read. The owner has been told.",
      after: { nap: 'loading' },
    },
    resuming: {
      meta: { step: 'wait' },
      description: 'Was an attempt under way when opencode ended?',
      always: [{ guard: 'wasCutOff', target: 'ending', actions: 'noteCutOff' }, { target: 'deciding' }],
    },
    looking: {
      meta: { step: 'wait' },
      description: "Reads the clock, the job's file, the budget and the steering.",
      invoke: {
        id: 'look',
        src: 'look',
        input: withRecord,
        onDone: { target: 'deciding', actions: noteFacts },
        onError: 'asleep.off',
      },
    },
    deciding: {
      meta: { step: 'wait' },
      description: 'The first guard that holds decides.',
      always: [
        { guard: 'isGone', target: 'gone' },
        {
          guard: 'cannotAnswerRequest',
          target: 'looking',
          actions: ['noteRefusal', 'serveRequests', 'answerRequests'],
        },
        { guard: 'isRequested', target: 'due' },
        { guard: 'hasNoNextTime', target: 'asleep.off' },
        { guard: 'isPaused', target: 'asleep.paused' },
        { guard: 'notDue', target: 'asleep.waiting' },
        { guard: 'mayLookOverBudget', target: 'watchingOnly.watching' },
        { guard: 'isBlocked', target: 'asleep.putOff', actions: ['notePutOff', 'alertPutOff'] },
        { target: 'due' },
      ],
    },
    asleep: {
      tags: 'asleep',
      meta: { step: 'wait' },
      description: 'A timer runs, for a minute at most.',
      entry: 'saveRecord',
      initial: 'waiting',
      on: {
        'job.changed': [
          { guard: 'wasEditedByOwner', target: 'looking', actions: 'forgiveFailures' },
          { target: 'looking' },
        ],
        'steering.changed': 'looking',
      },
      states: {
        waiting: {
          description: 'The next time, or the next retry, has not come.',
          after: { untilDue: '#job.looking' },
        },
        off: { description: 'The job is not enabled, or has no further time.', after: { nap: '#job.looking' } },
        paused: { description: 'The owner has paused beats and jobs.', after: { untilResumed: '#job.looking' } },
        putOff: {
          description: "Due, but the day's budget is spent or kept for rarer jobs, or a setting is wrong.",
          after: { nextMinute: '#job.looking', untilLook: { guard: 'hasWatch', target: '#job.looking' } },
        },
      },
    },
    due: {
      meta: { step: 'wait' },
      description: 'Is it a reminder?',
      always: [{ guard: 'isReminder', target: 'reminding' }, { target: 'working' }],
    },
    reminding: reminderStates,
    working: modelStates,
    watchingOnly: watchingOnlyStates,
    ending: {
      meta: { step: 'record' },
      description: 'Records the attempt.',
      invoke: {
        id: 'readClock',
        src: 'readClock',
        onDone: {
          target: 'judging',
          actions: [{ type: 'recordAttempt', params: output }, 'commit', 'serveRequests', 'answerRequests'],
        },
      },
    },
    judging: {
      meta: { step: 'record' },
      description:
        'An attempt that fails is made again up to three times, before the next time comes. Then the owner is told.',

      always: [
        {
          guard: 'succeeded',
          target: 'finishing',
          actions: ['noteSuccess', 'serveTime', 'saveRecord', 'alertRecovery'],
        },
        { guard: 'wasUnscheduled', target: 'postponing', actions: 'saveRecord' },
        { guard: 'personTookOver', target: 'looking', actions: ['serveTime', 'saveRecord'] },
        { guard: 'canRetry', target: 'postponing', actions: ['planRetry', 'saveRecord'] },
        { target: 'looking', actions: ['countFailure', 'serveTime', 'saveRecord', 'alertGivenUp'] },
      ],
    },
    postponing: {
      meta: { step: 'record' },
      description: 'The owner is told if the provider has asked for a long wait.',
      always: [{ guard: 'mustWaitLong', target: 'looking', actions: 'alertLongWait' }, { target: 'looking' }],
    },
    finishing: {
      meta: { step: 'record' },
      description: 'A one-time job is over. A watch that changes at every run is slowed.',
      always: [
        { guard: 'isFinished', target: 'removing' },
        { guard: 'isNewlySlowed', target: 'looking', actions: 'alertSlowed' },
        { target: 'looking' },
      ],
    },
    removing: {
      meta: { step: 'record' },
      description: "Deletes the job's file, unless it has been given another time meanwhile.",
      invoke: { id: 'removeFile', src: 'removeFile', input: withWork, onDone: 'looking', onError: 'looking' },
    },
    gone: { type: 'final', description: 'The file is deleted or wrong, or jobs are turned off.', entry: 'dismiss' },
  },
});
