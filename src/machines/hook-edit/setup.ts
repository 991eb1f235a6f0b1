import { assign, setup } from 'xstate';
import type { Id } from '../params.js';
import { toProvide } from '../to-provide.js';

export const PROBATION_PERIOD = 24 * 60 * 60 * 1000;
export const STRIKES = 3;

/** How a hook has fared since its edit. */
export interface Probation {
  /** When it ends, in milliseconds since 1970. */
  until: number;
  /** Failures in a row of each stage that has never succeeded. */
  strikes: Record<string, number>;
  /** The stages that have succeeded. */
  proven: string[];
}

export interface HookEditInput {
  id: string;
  /** `hooks/x` or `prompts/y`. */
  file: string;
  validateOnly: boolean;
  validationTimeout: number;
  /** Picks up the probation of an edit from before a restart, or from another process. */
  resume?: { probation: Probation; now: number };
}

export interface HookEditContext extends Omit<HookEditInput, 'resume'> {
  passed: boolean;
  probation: Probation | null;
  /** Of the probation, when it began here. */
  remaining: number;
}

export type HookEditEvent =
  | { type: 'abort' }
  | { type: 'stage.succeeded'; stage: string }
  | { type: 'stage.failed'; stage: string; at: number }
  | { type: 'file.replaced' };

type Draft = { hasTest: boolean; changes: boolean };

const stageOf = (event: HookEditEvent): string => ('stage' in event ? event.stage : '');
const isUnproven = ({ probation }: HookEditContext, event: HookEditEvent): boolean =>
  probation?.proven.includes(stageOf(event)) === false;

/** An edit's actors, actions, guards and delays, by the names that its chart uses. */
export const hookEditSetup = setup({
  types: { input: {} as HookEditInput, context: {} as HookEditContext, events: {} as HookEditEvent },
  actors: {
    askPermission: toProvide<void, Id>(),
    takeTurn: toProvide<void, Id>(),
    draft: toProvide<Draft, Id>(),
    copyWorkspace: toProvide<void, Id>(),
    runTest: toProvide<void, Id>(),
    checkDiscover: toProvide<void, Id>(),
    removeScratch: toProvide<void, Id>(),
    install: toProvide<{ until: number }, Id>(),
    commit: toProvide<void, Id>(),
    rediscover: toProvide<void, Id>(),
    restore: toProvide<void, Id>(),
    tell: toProvide<void, Id>(),
  },
  actions: {
    /** Keeps the cause for the agent. It may quote a test's output, so it is not in the context. */
    noteRefusal: () => {},
    endTurn: () => {},
    saveProbation: () => {},
    notePass: assign({ passed: true }),
    beginProbation: assign((_, { until }: { until: number }) => ({ probation: { until, strikes: {}, proven: [] } })),
    countStrike: assign(({ context: { probation }, event }) => {
      const stage = stageOf(event);
      return {
        probation: probation && {
          ...probation,
          strikes: { ...probation.strikes, [stage]: (probation.strikes[stage] ?? 0) + 1 },
        },
      };
    }),
    markProven: assign(({ context: { probation }, event }) => {
      const stage = stageOf(event);
      return {
        probation: probation && {
          ...probation,
          strikes: { ...probation.strikes, [stage]: 0 },
          proven: [...probation.proven, stage],
        },
      };
    }),
  },
  guards: {
    isResumed: ({ context }) => context.probation !== null,
    changesNothing: ({ context }, draft: Draft) => !draft.changes && !context.validateOnly,
    hasTest: (_, draft: Draft) => draft.hasTest,
    notPassed: ({ context }) => !context.passed,
    validateOnly: ({ context }) => context.validateOnly,
    isHook: ({ context }) => context.file.startsWith('hooks/'),
    isPastProbation: ({ context, event }) =>
      event.type === 'stage.failed' && event.at >= (context.probation?.until ?? 0),
    isThirdStrike: ({ context, event }) =>
      isUnproven(context, event) && (context.probation?.strikes[stageOf(event)] ?? 0) + 1 >= STRIKES,
    neverSucceeded: ({ context, event }) => isUnproven(context, event),
  },
  delays: {
    validationTimeout: ({ context }) => context.validationTimeout,
    probationPeriod: ({ context }) => context.remaining,
  },
});
