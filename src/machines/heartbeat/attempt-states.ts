import { output } from '../params.js';
import { abortAtTimeout, aborting } from '../released/beat-timeout.js';
import type { RunInput, RunTarget, RunText } from '../run/run.js';
import { HEARTBEAT_RUN } from '../run/run.js';
import type { Ledger } from './ledger.js';
import { type HeartbeatContext, heartbeatSetup } from './setup.js';

export const withLedger = ({ context }: { context: HeartbeatContext }): { ledger: Ledger } => ({
  ledger: context.ledger,
});
const withBeat = ({
  context: { target, text },
}: {
  context: HeartbeatContext;
}): { target: RunTarget; text: RunText } => ({ target, text });
const noteTarget = { type: 'noteTarget', params: output } as const;
const noteText = { type: 'noteText', params: output } as const;
const cleaned = {
  target: '#rechecking',
  actions: [noteTarget, { type: 'resetCounters', params: output }, 'saveLedger'],
} as const;
const orFail = { target: '#ending', actions: 'noteFailure' } as const;

/** The part of the heartbeat chart from a beat that is due to its outcome. */
export const attemptStates = heartbeatSetup.createStateConfig({
  description: 'One attempt at a beat.',
  entry: 'beginAttempt',
  initial: 'queued',
  invoke: { id: 'queue', src: 'queue', input: ({ context }) => ({ due: context.now }) },
  after: { watchdog: { target: '#ending', actions: ['noteTimeout', 'abortTurn'] } },
  on: { 'lock.lost': { target: '#standby', actions: 'abortTurn' } },
  states: {
    queued: {
      meta: { step: 'check' },
      description: 'Waits for a job that is running, since runs take turns.',
      on: { 'queue.granted': { target: 'preparing', actions: 'shareCauses' } },
    },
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
      description:
        'Has a threshold of beats, tokens or context been reached? Failed beats alone leave nothing to clean up.',
      always: [
        { guard: 'belowThresholds', target: 'asking' },
        { guard: 'nothingToCleanUp', target: 'asking' },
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
            onDone: cleaned,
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
            onDone: cleaned,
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
            onDone: cleaned,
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
      description: 'Runs the heartbeat stage, with the note of each wake that is due.',
      invoke: {
        id: 'ask',
        src: 'ask',
        input: ({ context: { target, errands } }) => ({
          target,
          note: errands.wakes.map(({ note }) => note).join('\n') || undefined,
        }),
        onDone: [
          { guard: { type: 'aHookFailed', params: output }, target: 'recovering', actions: noteText },
          { guard: { type: 'hasMessage', params: output }, target: 'choosing', actions: noteText },
          { target: '#ending', actions: { type: 'noteSkipped', params: output } },
        ],
        onError: orFail,
      },
    },
    recovering: {
      tags: 'preparing',
      meta: { step: 'ask' },
      description: "Runs recover, whose answer becomes the beat. The outcome is the hook's failure all the same.",
      entry: 'noteHookFailure',
      invoke: {
        id: 'recover',
        src: 'recover',
        input: withBeat,
        onDone: { target: 'choosing', actions: noteText },
        onError: orFail,
      },
    },
    choosing: {
      meta: { step: 'beat' },
      description: 'Have three turns in a row failed in this session?',
      always: [{ guard: 'keepsFailing', target: 'tryingFresh' }, { target: 'opening' }],
    },
    tryingFresh: {
      meta: { step: 'beat' },
      description: 'Makes a fresh session for this beat, on trial.',
      invoke: {
        id: 'startFresh',
        src: 'startFresh',
        input: withBeat,
        onDone: [
          {
            guard: { type: 'gotFresh', params: output },
            target: 'counting',
            actions: [noteTarget, { type: 'beginTrial', params: output }],
          },
          { target: 'opening' },
        ],
        onError: 'opening',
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
      description: 'Saves that the beat is sent, so that the next start counts it, and knows if it was cut off.',
      entry: 'noteRunning',
      invoke: { id: 'save', src: 'save', input: withLedger, onDone: 'beating', onError: orFail },
    },
    beating: {
      tags: 'beating',
      meta: { step: 'beat' },
      description: "The run chart sends the message, and waits for the agent's turn and all that it sets off.",

      invoke: {
        id: 'beat',
        src: 'beat',
        input: ({ context: { target, text, plan } }: { context: HeartbeatContext }): RunInput => ({
          run: HEARTBEAT_RUN,
          target,
          text,
          timeout: plan.timeout,
        }),
        onDone: [
          {
            guard: { type: 'wasStopped', params: output },
            target: '#ending',
            actions: { type: 'noteStopped', params: output },
          },
          {
            guard: { type: 'runFailed', params: output },
            target: '#ending',
            actions: [{ type: 'noteFailedRun', params: output }, 'countTurnFailure', 'reportFailedRun'],
          },
          { target: '#ending', actions: { type: 'noteAnswer', params: output } },
        ],
        onError: { target: '#ending', actions: ['noteFailure', 'countTurnFailure', 'abortCrashedRun'] },
      },
      after: abortAtTimeout,
    },
    aborting,
  },
});
