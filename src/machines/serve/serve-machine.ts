import { assign, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { output } from '../params.js';
import { toProvide } from '../to-provide.js';

export interface ServeContext {
  /** Counts the restarts since opencode last passed a check. */
  restarts: number;
  /** Counts the checks in a row that got no good answer. */
  misses: number;
  hasServed: boolean;
  stopping: boolean;
  /** Why opencode is restarted, or given up on. */
  cause: string;
}

export type ServeEvent = { type: 'exited'; cause: string } | { type: 'stop' };

/** `lack` says what is missing in the set-up, which no restart would bring. */
export interface Readiness {
  lack?: string;
}

const MOST_MISSES = 3;
const MINUTE = 60_000;

export const restartDelay = ({ restarts }: ServeContext): number => Math.min(1000 * 2 ** restarts, 5 * MINUTE);

const lacking = {
  guard: { type: 'lacksSomething', params: output },
  actions: { type: 'noteLack', params: output },
} as const;

/** Keeps an `opencode serve` running with the workspace loaded. */
export const serveMachine = setup({
  types: { context: {} as ServeContext, events: {} as ServeEvent },
  actors: { launch: toProvide<Readiness>(), load: toProvide<Readiness>(), drain: toProvide(), terminate: toProvide() },
  actions: {
    noteLack: assign((_, { lack = '' }: Readiness) => ({ cause: lack })),
    noteError: assign(({ event }) => ({ cause: messageOf((event as { error?: unknown }).error) })),
    noteExit: assign(({ event }) => (event.type === 'exited' ? { cause: event.cause } : {})),
    noteSilence: assign({ cause: 'opencode does not answer' }),
    noteServing: assign({ hasServed: true, misses: 0 }),
    noteHealthy: assign({ restarts: 0, misses: 0 }),
    noteStopping: assign({ stopping: true }),
    countMiss: assign({ misses: ({ context }) => context.misses + 1 }),
    countRestart: assign({ restarts: ({ context }) => context.restarts + 1 }),
    kill: () => {},
    sayServing: () => {},
    sayRestarting: () => {},
    sayStopping: () => {},
  },
  guards: {
    lacksSomething: (_, { lack }: Readiness) => lack !== undefined,
    hasServed: ({ context }) => context.hasServed,
    missedTooOften: ({ context }) => context.misses >= MOST_MISSES,
    isStopping: ({ context }) => context.stopping,
  },
  delays: {
    startLimit: 3 * MINUTE,
    checkEvery: MINUTE,
    checkLimit: MINUTE,
    // The plugin takes up to 30 s to drain.
    stopLimit: 35_000,
    backOff: ({ context }) => restartDelay(context),
  },
}).createMachine({
  id: 'serve',
  description: 'One for each `opencode-evolve serve`. It keeps opencode running with the workspace loaded.',
  meta: {
    steps: ['start', 'serve', 'shut down', 'back off', 'stopped'],
    captions: {
      start: 'and load the workspace',
      serve: 'checked each minute',
      'shut down': 'on a fault or signal',
      'back off': 'before a restart',
      stopped: 'by a signal',
    },
  },
  context: { restarts: 0, misses: 0, hasServed: false, stopping: false, cause: '' },
  initial: 'starting',
  states: {
    starting: {
      meta: { step: 'start' },
      description: 'Has three minutes, since a first start installs packages.',
      initial: 'launching',
      on: {
        exited: { target: 'terminating', actions: 'noteExit' },
        stop: { target: 'terminating', actions: ['noteStopping', 'sayStopping'] },
      },
      after: { startLimit: { target: 'terminating', actions: 'noteSilence' } },
      states: {
        launching: {
          description: 'Starts the `opencode` on the PATH, and waits until it listens.',
          invoke: {
            id: 'launch',
            src: 'launch',
            onDone: [{ ...lacking, target: '#serve.lacking' }, { target: 'loading' }],
            onError: { target: '#serve.terminating', actions: 'noteError' },
          },
        },
        loading: {
          description: 'Asks for the workspace, and makes sure that the plugin came with it.',
          invoke: {
            id: 'load',
            src: 'load',
            onDone: [{ ...lacking, target: '#serve.lacking' }, { target: '#serve.serving' }],
            onError: { target: '#serve.terminating', actions: 'noteError' },
          },
        },
      },
    },
    lacking: {
      description: 'opencode or the plugin is missing. Once it has served, that may be an upgrade in progress.',
      always: [{ guard: 'hasServed', target: 'terminating' }, { target: 'failed' }],
    },
    serving: {
      meta: { step: 'serve' },
      description: 'The heartbeat runs.',
      entry: ['noteServing', 'sayServing'],
      initial: 'resting',
      on: {
        exited: { target: 'terminating', actions: 'noteExit' },
        stop: { target: 'draining', actions: ['noteStopping', 'sayStopping'] },
      },
      states: {
        resting: {
          description: 'Three missed checks in a row mean that it hangs.',
          always: { guard: 'missedTooOften', target: '#serve.terminating', actions: 'noteSilence' },
          after: { checkEvery: 'checking' },
        },
        checking: {
          description: 'Asks for the workspace again, which also loads it if opencode has let it go.',
          invoke: {
            id: 'check',
            src: 'load',
            onDone: [
              { ...lacking, target: '#serve.terminating' },
              { target: 'resting', actions: 'noteHealthy' },
            ],
            onError: { target: 'resting', actions: 'countMiss' },
          },
          after: { checkLimit: { target: 'resting', actions: 'countMiss' } },
        },
      },
    },
    draining: {
      meta: { step: 'shut down' },
      description: 'Has opencode unload the plugin, which finishes its edits, commits and deliveries.',
      invoke: { id: 'drain', src: 'drain', onDone: 'terminating', onError: 'terminating' },
      after: { stopLimit: 'terminating' },
    },
    terminating: {
      meta: { step: 'shut down' },
      description: 'Asks opencode to exit, and then kills whatever is left of it.',
      exit: 'kill',
      on: { stop: { actions: 'noteStopping' } },
      invoke: { id: 'terminate', src: 'terminate', onDone: 'gone', onError: 'gone' },
      after: { stopLimit: 'gone' },
    },
    gone: {
      description: 'No opencode of ours runs.',
      always: [
        { guard: 'isStopping', target: 'stopped' },
        { target: 'backingOff', actions: 'sayRestarting' },
      ],
    },
    backingOff: {
      meta: { step: 'back off' },
      description: 'The wait doubles from a second to five minutes, until opencode passes a check.',
      on: { stop: 'stopped' },
      after: { backOff: { target: 'starting', actions: 'countRestart' } },
    },
    stopped: {
      meta: { step: 'stopped' },
      type: 'final',
      description: 'A signal asked for it.',
    },
    failed: { type: 'final', description: 'The set-up has to be fixed first.', entry: 'kill' },
  },
});
