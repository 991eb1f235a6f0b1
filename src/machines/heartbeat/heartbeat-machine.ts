import { output } from '../params.js';
import { NO_TARGET, NO_TEXT } from '../run/run.js';
import { attemptStates, withLedger } from './attempt-states.js';
import { EMPTY_LEDGER } from './ledger.js';
import { heartbeatSetup } from './setup.js';
import { NO_CAUSES } from './steering.js';

/** What ends every attempt. */
const conclude = ['saveLedger', 'commit', 'serveRequests', 'answerRequests'] as const;

/** A workspace's heartbeat: who owns it, when a beat is due, cleanup, the beat itself, and back-off. */
export const heartbeatMachine = heartbeatSetup.createMachine({
  id: 'heartbeat',
  description: 'One for each workspace and process. Only the one that holds the lock beats.',
  meta: {
    steps: ['wait', 'check', 'new', 'archive', 'compact', 'ask', 'beat', 'record'],
    captions: {
      wait: 'until a beat is due',
      check: 'time for a cleanup?',
      new: 'a new session; the old one stays',
      archive: 'a new session; the old one is put away',
      compact: 'the same session, summarised',
      ask: 'hooks write the message',
      beat: "the agent's turn",
      record: 'outcome and commit',
    },
    bypasses: { check: 'none, or not yet', ask: 'skipped' },
  },
  context: ({ input: { plan } }) => ({
    plan,
    ledger: EMPTY_LEDGER,
    now: 0,
    since: 0,
    due: 0,
    ownBusy: false,
    othersBusy: false,
    attempt: { time: 0, outcome: 'ok' },
    target: NO_TARGET,
    text: NO_TEXT,
    steering: {},
    errands: NO_CAUSES,
    appointment: { wakes: [], isCronBeat: false },
    wasCutByBudget: false,
    served: [],
    answer: null,
  }),
  initial: 'claiming',
  states: {
    claiming: {
      description: 'Tries for the lock, and reads the counters.',
      invoke: {
        id: 'claim',
        src: 'claim',
        onDone: [
          {
            guard: { type: 'gotLock', params: output },
            target: 'owning',
            actions: { type: 'takeOver', params: output },
          },
          { target: 'standby' },
        ],
        onError: 'standby',
      },
    },
    standby: { id: 'standby', description: 'Another process owns the heartbeat.', after: { claimRetry: 'claiming' } },
    owning: {
      tags: 'owning',
      description: 'This process holds the lock.',
      initial: 'resuming',
      invoke: [
        { id: 'holdLock', src: 'holdLock' },
        { id: 'watchSettings', src: 'watchSettings' },
        { id: 'watchSteering', src: 'watchSteering' },
        { id: 'keepJobs', src: 'keepJobs' },
      ],
      on: {
        'lock.lost': 'standby',
        'settings.changed': { actions: 'forgiveFailures' },
        'tokens.spent': [
          { guard: 'reachesBudget', actions: ['countTokens', 'saveLedger', 'alertBudget'] },
          { actions: ['countTokens', 'saveLedger'] },
        ],
      },
      states: {
        resuming: {
          meta: { step: 'wait' },
          description: 'Was a beat under way when the last process ended?',
          always: [{ guard: 'wasCutOff', target: 'ending', actions: 'noteCutOff' }, { target: 'looking' }],
        },
        looking: {
          id: 'looking',
          meta: { step: 'wait' },
          description: 'Reads the clock, the settings and which sessions are busy.',
          invoke: {
            id: 'look',
            src: 'look',
            input: withLedger,
            onDone: { target: 'deciding', actions: { type: 'noteFacts', params: output } },
            onError: 'asleep.off',
          },
        },
        deciding: {
          meta: { step: 'wait' },
          description: 'The first guard that holds decides.',
          always: [
            { guard: 'cannotAnswerRequest', target: 'refusing' },
            { guard: 'isRequested', target: 'due' },
            { guard: 'isOff', target: 'asleep.off' },
            { guard: 'isPaused', target: 'asleep.paused' },
            { guard: 'agentTurnedOff', target: 'asleep.offByAgent' },
            { guard: 'notDueAfterFailure', target: 'asleep.backingOff' },
            { guard: 'notDue', target: 'asleep.waiting' },
            { guard: 'outsideHours', target: 'asleep.putOffByHours' },
            { guard: 'overBudget', target: 'asleep.putOffByBudget' },
            { guard: 'reservedForJobs', target: 'asleep.putOffByJobs' },
            { guard: 'sessionBusy', target: 'asleep.putOffByBusy' },
            { target: 'due' },
          ],
        },
        refusing: {
          meta: { step: 'wait' },
          description:
            'The owner asked for a beat, but the budget is spent, a setting is wrong or the session is busy.',
          entry: ['noteRefusal', 'serveRequests', 'answerRequests'],
          always: 'looking',
        },
        asleep: {
          tags: 'asleep',
          meta: { step: 'wait' },
          description: 'A timer runs, for a minute at most.',
          initial: 'waiting',
          on: { 'settings.changed': { target: 'looking', actions: 'forgiveFailures' }, 'steering.changed': 'looking' },
          states: {
            off: { description: 'Turned off, or the settings are wrong.', after: { nap: '#looking' } },
            paused: { description: 'The owner has paused the beats.', after: { untilResumed: '#looking' } },
            offByAgent: {
              description: 'The agent has turned the beats off, and has set no wake.',
              after: { nap: '#looking' },
            },
            waiting: {
              description: "The next beat is not due: by the settings' pace or the agent's, or for a wake.",
              entry: 'saveLedger',
              after: { untilDue: '#looking' },
            },
            backingOff: { description: 'Each failure in a row doubles the wait.', after: { untilDue: '#looking' } },
            putOffByHours: {
              description: 'Due, but outside heartbeat_hours.',
              entry: ['notePutOff', 'saveLedger'],
              after: { nextMinute: '#looking' },
            },
            putOffByBudget: {
              description: "Due, but the day's tokens or cost are spent.",
              entry: ['notePutOff', 'saveLedger', 'alertBudget'],
              after: { nextMinute: '#looking' },
            },
            putOffByJobs: {
              description: "Due, but the day's remaining jobs are expected to need what is left of the budget.",
              entry: ['notePutOff', 'saveLedger'],
              after: { nextMinute: '#looking' },
            },
            putOffByBusy: {
              description: 'Due, but a session is busy.',
              entry: ['notePutOff', 'saveLedger'],
              after: { busyNap: '#looking' },
            },
          },
        },
        due: attemptStates,
        ending: {
          id: 'ending',
          meta: { step: 'record' },
          description: 'Records the outcome. The next wait starts here.',
          invoke: {
            id: 'readClock',
            src: 'readClock',
            onDone: {
              target: 'keepingPromise',
              actions: { type: 'recordAttempt', params: output },
            },
          },
        },
        keepingPromise: {
          meta: { step: 'record' },
          description: "A wake or a cron's beat that failed is tried again up to three times. Then the owner is told.",
          always: [
            {
              guard: 'noPromiseBroken',
              target: 'judging',
              actions: ['serveWakes', 'dropWakes', 'dropRetry', ...conclude],
            },
            { guard: 'canRetry', target: 'judging', actions: ['planRetry', ...conclude] },
            { target: 'judging', actions: ['alertGivenUp', 'serveWakes', 'dropWakes', 'dropRetry', ...conclude] },
          ],
        },
        judging: {
          meta: { step: 'record' },
          description: 'A fresh session on trial is kept if it answered. The old one stays in the list.',
          always: [
            { guard: 'freshAnswered', target: 'alerting', actions: ['alertFresh', 'keepFresh', 'saveLedger'] },
            { guard: 'freshFailed', target: 'goingBack' },
            { target: 'alerting' },
          ],
        },
        goingBack: {
          meta: { step: 'record' },
          description: 'The fault is not in the old session. A fresh one that holds no response is deleted.',
          always: [
            { guard: 'freshIsEmpty', target: 'alerting', actions: ['deleteFresh', 'goBack', 'saveLedger'] },
            { target: 'alerting', actions: ['goBack', 'saveLedger'] },
          ],
        },
        alerting: {
          meta: { step: 'record' },
          description: 'The owner is told of two failures in a row, and of the recovery.',
          always: [
            { guard: 'wasGood', target: 'looking', actions: 'alertRecovery' },
            { guard: 'failedTwice', target: 'postponing', actions: 'alertFailures' },
            { target: 'postponing' },
          ],
        },
        postponing: {
          meta: { step: 'record' },
          description: 'The owner is told if the provider has asked for a long wait.',
          always: [{ guard: 'mustWaitLong', target: 'looking', actions: 'alertLongWait' }, { target: 'looking' }],
        },
      },
    },
  },
});
