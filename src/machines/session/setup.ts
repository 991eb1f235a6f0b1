import { and, assign, setup, stateIn } from 'xstate';
import { LULL } from '../lull.js';
import type { Id } from '../params.js';
import { toProvide } from '../to-provide.js';

/** What a session's actor is picked up with. */
export interface SessionInput {
  id: string;
  isSubagent: boolean;
  /** The agents whose prompt is frozen. */
  frozen: string[];
  hasBeatPrompt: boolean;
  /** Turns that hooks have started since the user last spoke. */
  continues: number;
}

export interface SessionContext extends SessionInput {
  /** Responses and tool results that hooks have yet to observe. */
  backlog: number;
  /** `recover` gave this turn a prompt. */
  hasStopgap: boolean;
  /** What `idle` answered, with the cap of that moment. */
  wish: { wanted: boolean; cap: number | null };
  closing: boolean;
}

export type SessionEvent =
  /** A message is about to enter the session. The host waits for the gate. */
  | { type: 'message' }
  /** The host is about to call the model, and waits for the gate. */
  | { type: 'request'; agent: string }
  /** The host is about to summarise the session, and waits for the gate. */
  | { type: 'compact' }
  | { type: 'user.spoke' }
  | { type: 'response'; final: boolean }
  | { type: 'tool.finished' }
  | { type: 'host.busy' | 'host.idle' | 'host.aborted' | 'host.failed' | 'host.closing' | 'host.deleted' }
  | { type: 'beat'; hasPrompt: boolean }
  | { type: 'send'; cap: number | null; text: string; synthetic: boolean };

type Hooked = { failed: boolean };

const isUnder = (continues: number, cap: number | null): boolean => cap === null || continues < cap;

/** The session's actors, actions, guards and delays, by the names that its chart uses. */
export const sessionSetup = setup({
  types: { input: {} as SessionInput, context: {} as SessionContext, events: {} as SessionEvent },
  actors: {
    brief: toProvide<void, Id>(),
    mutate: toProvide<Hooked, Id>(),
    freeze: toProvide<{ agent: string }, Id>(),
    recoverPrompt: toProvide<void, Id>(),
    askCompacting: toProvide<Hooked, Id>(),
    recoverCompacting: toProvide<void, Id>(),
    observe: toProvide<void, Id>(),
    askIdle: toProvide<Hooked & SessionContext['wish'], Id>(),
    recoverIdle: toProvide<void, Id>(),
    startTurn: toProvide<void, Id>(),
    askHost: toProvide<{ busy: boolean }, Id>(),
  },
  actions: {
    /** The host waits no longer: it gets the prompt that the session has. */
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
    noteBeat: assign({ hasBeatPrompt: ({ event }) => event.type === 'beat' && event.hasPrompt }),
    noteClosing: assign({ closing: true }),
    keepStopgap: assign({ hasStopgap: true }),
    dropStopgap: assign({ hasStopgap: false }),
    queueObservation: assign({ backlog: ({ context }) => context.backlog + 1 }),
    finishObservation: assign({ backlog: ({ context }) => context.backlog - 1 }),
    noteFrozen: assign(({ context }, { agent }: { agent: string }) => ({ frozen: [...context.frozen, agent] })),
    noteWish: assign((_, { wanted, cap }: SessionContext['wish']) => ({ wish: { wanted, cap } })),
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
