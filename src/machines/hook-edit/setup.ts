import { assign, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import type { Id } from '../params.js';
import { toProvide } from '../to-provide.js';
import {
  type Draft,
  type HookEditContext,
  type HookEditEvent,
  type HookEditInput,
  NO_DRAFT,
  NO_VERSION,
  STRIKES,
  type Version,
} from './edit.js';

type Drafted = { hasTest: boolean; changes: boolean; draft?: Draft };
type Tested = { testOutput?: string } | undefined;
type Installed = { until: number; version?: Version };
type Given<Key extends keyof HookEditContext> = Pick<HookEditContext, 'id' | 'file' | Key>;

const stageOf = (event: HookEditEvent): string => ('stage' in event ? event.stage : '');
const isUnproven = ({ probation }: HookEditContext, event: HookEditEvent): boolean =>
  probation?.proven.includes(stageOf(event)) === false;

/** An edit's actors, actions, guards and delays, by the names that its chart uses. */
export const hookEditSetup = setup({
  types: { input: {} as HookEditInput, context: {} as HookEditContext, events: {} as HookEditEvent },
  actors: {
    askPermission: toProvide<void, Id>(),
    takeTurn: toProvide<void, Given<never>>(),
    draft: toProvide<Drafted, Given<'request' | 'validateOnly'>>(),
    copyWorkspace: toProvide<void, Given<'draft'>>(),
    runTest: toProvide<Tested, Given<'draft'>>(),
    checkDiscover: toProvide<void, Given<'draft'>>(),
    removeScratch: toProvide<Tested, Id>(),
    install: toProvide<Installed, Given<'request' | 'draft'>>(),
    commit: toProvide<void, Given<'request'>>(),
    rediscover: toProvide<void, Id>(),
    restore: toProvide<void, Given<'version' | 'strike'>>(),
    tell: toProvide<void, Given<'version' | 'strike'>>(),
  },
  actions: {
    noteRefusal: assign({
      refusal: ({ context: { draft, validationTimeout }, event }) => {
        if ('error' in event) return messageOf(event.error);
        if (event.type === 'abort') return 'The call was aborted.';
        return `tests/${draft.test} timed out (validation_timeout is ${validationTimeout} ms).`;
      },
    }),
    noteDraft: assign((_, { draft = NO_DRAFT }: Drafted) => ({ draft })),
    noteTestOutput: assign(({ context }, tested: Tested) => ({ testOutput: tested?.testOutput ?? context.testOutput })),
    noteStrike: assign(({ event }) =>
      event.type === 'stage.failed'
        ? { strike: { stage: event.stage, failure: event.failure ?? '', session: event.session } }
        : {},
    ),
    endTurn: () => {},
    saveProbation: () => {},
    notePass: assign({ passed: true }),
    beginProbation: assign((_, { until, version = NO_VERSION }: Installed) => ({
      version,
      probation: { until, strikes: {}, proven: [] },
    })),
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
    changesNothing: ({ context }, draft: Drafted) => !draft.changes && !context.validateOnly,
    hasTest: (_, draft: Drafted) => draft.hasTest,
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
