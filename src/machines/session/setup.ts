import { and, assign, setup, stateIn } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { limits } from '../../support/limits.js';
import type { HookFailure, Prompt } from '../conversation.js';
import { LULL } from '../lull.js';
import type { Id } from '../params.js';
import { toProvide } from '../to-provide.js';
import {
  type Errand,
  NO_ERRAND,
  NO_OBSERVATION,
  NO_PROMPT,
  NO_WISH,
  type Observation,
  type SessionContext,
  type SessionEvent,
  type SessionInput,
  textOf,
  type Wish,
} from './session.js';

type Asked = Hooked & Pick<Wish, 'wanted' | 'cap'> & Partial<Wish>;
type Hooked = { failed: boolean };

const isUnder = (continues: number, cap: number | null): boolean => cap === null || continues < cap;

/** The session's actors, actions, guards and delays, by the names that its chart uses. */
export const sessionSetup = setup({
  types: { input: {} as SessionInput, context: {} as SessionContext, events: {} as SessionEvent },
  actors: {
    brief: toProvide<Partial<Errand> | undefined, Id>(),
    mutate: toProvide<Hooked & Partial<Errand>, Id & Errand>(),
    freeze: toProvide<{ agent: string }, Id & Errand>(),
    recoverPrompt: toProvide<{ stopgap?: string } | undefined, Id & Errand>(),
    askCompacting: toProvide<Hooked & Partial<Errand>, Id>(),
    recoverCompacting: toProvide<void, Id & Errand>(),
    observe: toProvide<void, Id & { observation: Observation }>(),
    askIdle: toProvide<Asked, Id & { answer: string; continues: number }>(),
    recoverIdle: toProvide<void, Id & { failures: HookFailure[] }>(),
    startTurn: toProvide<void, Id & { prompt: Prompt }>(),
    askHost: toProvide<{ busy: boolean }, Id>(),
  },
  actions: {
    /** The host waits no longer: it gets what the errand holds. */
    answerHost: () => {},
    abortHooks: () => {},
    deliver: () => {},
    reportCap: () => {},
    reportUnsent: () => {},
    saveCount: () => {},
    markBusy: () => {},
    markFree: () => {},
    countContinue: assign({ continues: ({ context }) => context.continues + 1 }),
    resetCount: assign({ continues: 0 }),
    noteBeat: assign(({ event }) =>
      event.type === 'beat' ? { hasBeatPrompt: event.hasPrompt, outgoing: event.prompt ?? NO_PROMPT } : {},
    ),
    takeWish: assign({ outgoing: ({ context }) => ({ text: context.wish.text, synthetic: true }) }),
    noteError: assign({ error: ({ event }) => ('error' in event && event.error ? messageOf(event.error) : null) }),
    noteClosing: assign({ closing: true }),
    beginErrand: assign({
      errand: ({ event }) =>
        event.type === 'request' ? { ...NO_ERRAND, agent: event.agent, system: event.system ?? [] } : NO_ERRAND,
    }),
    noteErrand: assign(({ context }, made: Partial<Errand> | undefined) => ({
      errand: { ...context.errand, ...made },
    })),
    keepStopgap: assign((_, made: { stopgap?: string } | undefined) => ({
      hasStopgap: true,
      stopgap: made?.stopgap ?? null,
    })),
    dropStopgap: assign({ hasStopgap: false, stopgap: null }),
    queueObservation: assign(({ context, event }) => {
      const observation = ('observation' in event && event.observation) || NO_OBSERVATION;
      // The first is being observed, so the one after it makes room.
      const kept = context.observations.toSpliced(1, context.backlog < limits.observations ? 0 : 1);
      const answer = 'parts' in observation ? textOf(observation.parts, 'text') : context.answer;
      return { observations: [...kept, observation], backlog: kept.length + 1, answer };
    }),
    finishObservation: assign(({ context }) => ({
      observations: context.observations.slice(1),
      backlog: context.backlog - 1,
    })),
    noteFrozen: assign(({ context }, { agent }: { agent: string }) => ({ frozen: [...context.frozen, agent] })),
    noteWish: assign((_, { failed: _failed, ...wish }: Asked) => ({ wish: { ...NO_WISH, ...wish } })),
  },
  guards: {
    hasPrompt: ({ context, event }) =>
      context.hasBeatPrompt || context.hasStopgap || (event.type === 'request' && context.frozen.includes(event.agent)),
    aHookFailed: (_, output: Hooked) => output.failed,
    isFinalAnswer: ({ event }) => event.type === 'response' && event.final,
    notSubagent: ({ context }) => !context.isSubagent,
    hasBacklog: ({ context }) => context.backlog > 0,
    allObserved: ({ context }) => context.backlog === 0,
    noContinueWanted: ({ context }) => !context.wish.wanted,
    hostIsClosing: ({ context }) => context.closing,
    underCap: ({ context, event }) => isUnder(context.continues, event.type === 'send' ? event.cap : context.wish.cap),
    stillBusy: (_, output: { busy: boolean }) => output.busy,
    nothingPending: and([stateIn('#open'), ({ context }) => context.backlog === 0]),
    closedAndDrained: and([stateIn('#open'), ({ context }) => context.closing && context.backlog === 0]),
  },
  delays: { lull: LULL, quietSpell: 15_000, startLimit: 300_000, longSilence: 300_000 },
});
