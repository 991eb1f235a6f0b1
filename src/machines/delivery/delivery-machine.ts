import { assign, setup } from 'xstate';
import { output } from '../params.js';
import { toProvide } from '../to-provide.js';
import { type Attempt, nextAttempt, type Outlook, untilDue } from './queue.js';

export interface DeliveryContext {
  attempt: Attempt | null;
  /** The milliseconds until the first retry is due, as of the last look at the inbox. */
  wait: number;
  closing: boolean;
}

export type DeliveryEvent = { type: 'changed' } | { type: 'close' };

/**
 * No event tells the chart that a hook was repaired by hand, or that the machine has slept, so it looks again this
 * often.
 */
const LOOK_EVERY = 10_000;

const theAttempt = ({ context }: { context: DeliveryContext }): Attempt => context.attempt as Attempt;
const unlessClosing = { guard: 'isClosing', target: 'closed' } as const;

/** Passes the inbox on to the hooks that take `deliver`. */
export const deliveryMachine = setup({
  types: { context: {} as DeliveryContext, events: {} as DeliveryEvent },
  actors: {
    look: toProvide<Outlook>(),
    claim: toProvide<boolean>(),
    book: toProvide<void, Attempt>(),
    deliver: toProvide<void, Attempt>(),
    settle: toProvide<void, Attempt>(),
  },
  actions: {
    noteWait: assign((_, outlook: Outlook) => ({ wait: untilDue(outlook) })),
    chooseAttempt: assign((_, outlook: Outlook) => ({ attempt: nextAttempt(outlook) })),
    noteClosing: assign({ closing: true }),
    releaseLock: () => {},
  },
  guards: {
    isDue: (_, outlook: Outlook) => untilDue(outlook) === 0,
    isOwed: (_, outlook: Outlook) => outlook.queues.length > 0,
    gotLock: (_, got: boolean) => got,
    isClosing: ({ context }) => context.closing,
  },
  delays: { untilRetry: ({ context }) => Math.min(context.wait, LOOK_EVERY), standBy: 5000 },
}).createMachine({
  id: 'delivery',
  description: 'One for each workspace and process. It passes reports and alerts on to the `deliver` hooks.',
  meta: {
    steps: ['wait', 'look', 'lock', 'deliver', 'record'],
    captions: {
      wait: 'for a report or retry',
      look: 'what is owed',
      lock: 'one process at a time',
      deliver: 'one hook runs',
      record: 'taken, or try later',
    },
  },
  context: { attempt: null, wait: 0, closing: false },
  initial: 'looking',
  on: { close: { actions: 'noteClosing' } },
  states: {
    idle: {
      meta: { step: 'wait' },
      description: 'No hook is owed a report.',
      always: unlessClosing,
      on: { changed: 'looking' },
    },
    looking: {
      meta: { step: 'look' },
      description: 'Reads what each hook has still to take.',
      on: { changed: { target: 'looking', reenter: true } },
      invoke: {
        id: 'look',
        src: 'look',
        onDone: [
          { guard: { type: 'isDue', params: output }, target: 'claiming' },
          {
            guard: { type: 'isOwed', params: output },
            target: 'backingOff',
            actions: { type: 'noteWait', params: output },
          },
          { target: 'idle' },
        ],
        onError: 'standingBy',
      },
    },
    backingOff: {
      meta: { step: 'wait' },
      description: 'A hook has failed. The wait doubles from 5 s to 15 minutes, and holds across restarts.',
      always: unlessClosing,
      on: { changed: 'looking' },
      after: { untilRetry: 'looking' },
    },
    claiming: {
      meta: { step: 'lock' },
      description: 'Only the process that holds the lock delivers.',
      invoke: {
        id: 'claim',
        src: 'claim',
        onDone: [{ guard: { type: 'gotLock', params: output }, target: 'holding' }, { target: 'standingBy' }],
        onError: 'standingBy',
      },
    },
    standingBy: {
      meta: { step: 'wait' },
      description: "Another process is delivering, or the inbox can't be read or written.",
      always: unlessClosing,
      after: { standBy: 'looking' },
    },
    holding: {
      description: 'One run of one hook, under the lock.',
      exit: 'releaseLock',
      initial: 'choosing',
      states: {
        choosing: {
          meta: { step: 'lock' },
          description: 'Reads again, since another process may just have delivered.',
          invoke: {
            id: 'lookAgain',
            src: 'look',
            onDone: [
              {
                guard: { type: 'isDue', params: output },
                target: 'booking',
                actions: { type: 'chooseAttempt', params: output },
              },
              { target: '#delivery.looking' },
            ],
            onError: '#delivery.standingBy',
          },
        },
        booking: {
          meta: { step: 'deliver' },
          description: 'Stores the attempt as failed beforehand, so that a crash backs off too.',
          invoke: { id: 'book', src: 'book', input: theAttempt, onDone: 'delivering', onError: '#delivery.standingBy' },
        },
        delivering: {
          meta: { step: 'deliver' },
          description: 'The hook runs, within `hook_timeout`.',
          invoke: { id: 'deliver', src: 'deliver', input: theAttempt, onDone: 'settling', onError: 'postponing' },
        },
        settling: {
          meta: { step: 'record' },
          description: 'Stores that the hook has taken the reports.',
          invoke: {
            id: 'settle',
            src: 'settle',
            input: theAttempt,
            onDone: '#delivery.looking',
            onError: '#delivery.standingBy',
          },
        },
        postponing: {
          meta: { step: 'record' },
          description: 'Has the wait begin now that the run has ended.',
          invoke: {
            id: 'postpone',
            src: 'book',
            input: theAttempt,
            onDone: '#delivery.looking',
            onError: '#delivery.standingBy',
          },
        },
      },
    },
    closed: { type: 'final', description: 'opencode exits. What is still owed waits for another process.' },
  },
});
