import { output } from '../params.js';
import { type BeatTarget, type BeatText, NO_TARGET, NO_TEXT } from './beat.js';
import { EMPTY_LEDGER, type Ledger } from './ledger.js';
import { type HeartbeatContext, heartbeatSetup } from './setup.js';

const withLedger = ({ context }: { context: HeartbeatContext }): { ledger: Ledger } => ({ ledger: context.ledger });
const withBeat = ({
  context: { target, text },
}: {
  context: HeartbeatContext;
}): { target: BeatTarget; text: BeatText } => ({ target, text });
const noteTarget = { type: 'noteTarget', params: output } as const;
const noteText = { type: 'noteText', params: output } as const;
const orFail = { target: '#ending', actions: 'noteFailure' } as const;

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
      initial: 'looking',
      on: {
        'lock.lost': 'standby',
        'settings.changed': { actions: 'forgiveFailures' },
        'tokens.spent': { actions: ['countTokens', 'saveLedger'] },
      },
      states: {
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
            { guard: 'isOff', target: 'asleep.off' },
            { guard: 'notDueAfterFailure', target: 'asleep.backingOff' },
            { guard: 'notDue', target: 'asleep.waiting' },
            { guard: 'outsideHours', target: 'asleep.putOffByHours' },
            { guard: 'overBudget', target: 'asleep.putOffByBudget' },
            { guard: 'sessionBusy', target: 'asleep.putOffByBusy' },
            { target: 'due' },
          ],
        },
        asleep: {
          tags: 'asleep',
          meta: { step: 'wait' },
          description: 'A timer runs, for a minute at most.',
          initial: 'waiting',
          on: { 'settings.changed': { target: 'looking', actions: 'forgiveFailures' } },
          states: {
            off: { description: 'Turned off, or the settings are wrong.', after: { nap: '#looking' } },
            waiting: { description: 'The next beat is not due.', entry: 'saveLedger', after: { untilDue: '#looking' } },
            backingOff: { description: 'Each failure in a row doubles the wait.', after: { untilDue: '#looking' } },
            putOffByHours: {
              description: 'Due, but outside heartbeat_hours.',
              entry: [{ type: 'notePutOff', params: 'outside heartbeat_hours' }, 'saveLedger'],
              after: { nextMinute: '#looking' },
            },
            putOffByBudget: {
              description: "Due, but the day's tokens are spent.",
              entry: [{ type: 'notePutOff', params: 'heartbeat_daily_tokens is spent' }, 'saveLedger'],
              after: { nextMinute: '#looking' },
            },
            putOffByBusy: {
              description: 'Due, but a session is busy.',
              entry: [{ type: 'notePutOff', params: 'a session is busy' }, 'saveLedger'],
              after: { busyNap: '#looking' },
            },
          },
        },
        due: {
          description: 'One attempt at a beat.',
          entry: 'beginAttempt',
          initial: 'preparing',
          after: { watchdog: { target: 'ending', actions: ['noteTimeout', 'abortTurn'] } },
          on: { 'lock.lost': { target: '#standby', actions: 'abortTurn' } },
          states: {
            preparing: {
              meta: { step: 'check' },
              description: 'Checks the agent, the model and the session, at no cost.',
              invoke: {
                id: 'prepare',
                src: 'prepare',
                input: withLedger,
                onDone: { target: 'threshold', actions: [noteTarget, { type: 'noteModel', params: output }] },
                onError: orFail,
              },
            },
            threshold: {
              meta: { step: 'check' },
              description: 'Has a threshold of beats, tokens or context been reached?',
              always: [
                { guard: 'belowThresholds', target: 'asking' },
                { guard: 'policyIsNew', target: 'cleanup.new' },
                { guard: 'policyIsArchive', target: 'cleanup.archive' },
                { guard: 'policyIsCompact', target: 'cleanup.compact' },
                { target: 'asking' },
              ],
            },
            cleanup: {
              tags: 'preparing',
              description: 'Only a cleanup that worked resets the counters.',
              initial: 'new',
              after: { beatTimeout: { target: 'notCleaned', actions: 'abortTurn' } },
              states: {
                new: {
                  meta: { step: 'new' },
                  description: 'Starts a new session. The old one stays.',
                  invoke: {
                    id: 'startNew',
                    src: 'startNew',
                    input: withBeat,
                    onDone: {
                      target: '#rechecking',
                      actions: [noteTarget, { type: 'resetCounters', params: output }, 'saveLedger'],
                    },
                    onError: '#notCleaned',
                  },
                },
                archive: {
                  meta: { step: 'archive' },
                  description: 'Archives the old session and starts a new one.',
                  invoke: {
                    id: 'archive',
                    src: 'archive',
                    input: withBeat,
                    onDone: {
                      target: '#rechecking',
                      actions: [noteTarget, { type: 'resetCounters', params: output }, 'saveLedger'],
                    },
                    onError: '#notCleaned',
                  },
                },
                compact: {
                  meta: { step: 'compact' },
                  description: 'Has the host summarise the session, which goes on.',
                  invoke: {
                    id: 'compact',
                    src: 'compact',
                    input: withBeat,
                    onDone: {
                      target: '#rechecking',
                      actions: [noteTarget, { type: 'resetCounters', params: output }, 'saveLedger'],
                    },
                    onError: '#notCleaned',
                  },
                },
              },
            },
            notCleaned: {
              id: 'notCleaned',
              description: 'The counters stay, so the next beat tries again.',
              entry: 'noteCleanupFailed',
              always: 'rechecking',
            },
            rechecking: {
              id: 'rechecking',
              description: 'A cleanup takes time and tokens: do the hours and the budget still allow a beat?',
              invoke: {
                id: 'recheck',
                src: 'look',
                input: withLedger,
                onDone: [
                  {
                    guard: { type: 'mayStillBeat', params: output },
                    target: 'asking',
                    actions: { type: 'noteFacts', params: output },
                  },
                  { target: '#looking' },
                ],
                onError: orFail,
              },
            },
            asking: {
              tags: 'preparing',
              meta: { step: 'ask' },
              description: 'Runs the heartbeat stage.',
              invoke: {
                id: 'ask',
                src: 'ask',
                input: withBeat,
                onDone: [
                  { guard: { type: 'aHookFailed', params: output }, target: 'recovering', actions: noteText },
                  { guard: { type: 'hasMessage', params: output }, target: 'opening', actions: noteText },
                  { target: '#ending', actions: 'noteSkipped' },
                ],
                onError: orFail,
              },
            },
            recovering: {
              tags: 'preparing',
              meta: { step: 'ask' },
              description: 'Runs recover, whose answer becomes the beat.',
              invoke: {
                id: 'recover',
                src: 'recover',
                input: withBeat,
                onDone: { target: 'opening', actions: noteText },
                onError: orFail,
              },
            },
            opening: {
              meta: { step: 'beat' },
              description: 'Reuses the session, or makes one if it is deleted or archived.',
              invoke: {
                id: 'openSession',
                src: 'openSession',
                input: withBeat,
                onDone: { target: 'counting', actions: [noteTarget, { type: 'countBeat', params: output }] },
                onError: orFail,
              },
            },
            counting: {
              meta: { step: 'beat' },
              description: 'Saves the count first, so that no crash can send a beat twice.',
              invoke: { id: 'save', src: 'save', input: withLedger, onDone: 'beating', onError: orFail },
            },
            beating: {
              tags: 'beating',
              meta: { step: 'beat' },
              description: "The agent's turn, with any continues.",
              invoke: {
                id: 'beat',
                src: 'beat',
                input: withBeat,
                onDone: [
                  {
                    guard: { type: 'wasStopped', params: output },
                    target: '#ending',
                    actions: { type: 'noteStopped', params: output },
                  },
                  { target: '#ending' },
                ],
                onError: orFail,
              },
              after: { beatTimeout: { target: 'aborting', actions: 'noteTimeout' } },
            },
            aborting: {
              meta: { step: 'beat' },
              description: 'heartbeat_timeout has passed: stops the turn.',
              invoke: { id: 'abort', src: 'abort', input: withBeat, onDone: '#ending', onError: '#ending' },
            },
          },
        },
        ending: {
          id: 'ending',
          meta: { step: 'record' },
          description: 'Records the outcome, then commits. The next wait starts here.',
          invoke: {
            id: 'readClock',
            src: 'readClock',
            onDone: { target: 'looking', actions: [{ type: 'recordAttempt', params: output }, 'saveLedger', 'commit'] },
          },
        },
      },
    },
  },
});
