import { assign, setup } from 'xstate';
import { output } from '../params.js';
import { toProvide } from '../to-provide.js';

/** How one run of `discover` went. Its times are in milliseconds. */
export interface DiscoverOutcome {
  hasFailed: boolean;
  duration: number;
  /** The setting `hook_timeout`. */
  timeout: number;
}

interface DiscoveryContext {
  failures: number;
  /** The last run that failed. */
  last?: DiscoverOutcome;
}

/** `needed` comes at each use of the hooks. `endPause` comes when the agent is about to be told that the hook is broken. */
type DiscoveryEvent = { type: 'needed' } | { type: 'endPause' };

const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 10 * 60_000;
/** No turn waits a second time for a `discover` that has taken this long to fail. */
const SLOW = 5000;

const afterRun = {
  onDone: [
    {
      guard: { type: 'hasFailed', params: output },
      target: 'pausing',
      actions: { type: 'noteFailure', params: output },
    },
    { target: 'registered' },
  ],
  onError: { target: 'pausing', actions: { type: 'noteFailure', params: undefined } },
} as const;

/** Runs the `discover` of one version of a hook, again and again until it works. */
export const discoveryMachine = setup({
  types: { context: {} as DiscoveryContext, events: {} as DiscoveryEvent },
  actors: { discover: toProvide<DiscoverOutcome, { isAwaited: boolean }>() },
  actions: {
    noteFailure: assign(({ context }, last: DiscoverOutcome | undefined) => ({ failures: context.failures + 1, last })),
  },
  guards: {
    hasFailed: (_, { hasFailed }: DiscoverOutcome) => hasFailed,
    failedSlowly: ({ context: { last } }) => last !== undefined && last.duration > Math.min(last.timeout * 0.9, SLOW),
  },
  delays: { pause: ({ context }) => Math.min(FIRST_PAUSE * 2 ** (context.failures - 1), LONGEST_PAUSE) },
}).createMachine({
  id: 'discovery',
  description:
    'One for each version of a hook. A passing fault, such as a network that is not up yet, must not cost it its tools for weeks.',
  meta: {
    steps: ['discover', 'pause', 'registered'],
    captions: { discover: 'the hook describes itself', pause: 'after a failure', registered: 'until its file changes' },
  },
  context: { failures: 0 },
  initial: 'discovering',
  states: {
    discovering: {
      meta: { step: 'discover' },
      description: 'Whoever needs the hooks waits for the answer.',
      invoke: { id: 'discover', src: 'discover', input: { isAwaited: true }, ...afterRun },
    },
    pausing: {
      meta: { step: 'pause' },
      description: 'The last good answer stands in. The pause doubles from a second to ten minutes.',
      after: { pause: 'due' },
      on: { endPause: 'due' },
    },
    due: {
      meta: { step: 'pause' },
      description: 'Nothing runs until the hooks are needed.',
      on: { needed: [{ guard: 'failedSlowly', target: 'discoveringInBackground' }, { target: 'discovering' }] },
    },
    discoveringInBackground: {
      meta: { step: 'discover' },
      description: 'Nobody waits for a hook that hung the last time.',
      invoke: { id: 'discoverInBackground', src: 'discover', input: { isAwaited: false }, ...afterRun },
    },
    registered: {
      type: 'final',
      meta: { step: 'registered' },
      description: 'A change of the file or of its grant makes a new version.',
    },
  },
});
