import { assign, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { lastingSource } from '../lasting-source.js';
import { toProvide } from '../to-provide.js';
import type { ProviderWait, RunInput, RunOutcome, TurnEnding, TurnEvent } from './run.js';
import { hasTypedCall } from './typed-call.js';

export interface RunContext extends RunInput {
  /** The sessions that are at work for this run: its own, its subagents', and those that its hooks have sent to. */
  working: string[];
  /** True from a message to the run's own session until that turn ends. opencode's late events must not count as its end. */
  awaitsOwnEnding: boolean;
  /** How the turn in the run's own session ended. */
  ending: TurnEnding;
  /** The time at which the timeout passes. It is known once the message is sent. */
  deadline: number | null;
  /** The provider's latest request to wait, until a turn ends. */
  providerWait: ProviderWait | null;
  outcome: RunOutcome;
}

const FAILURES = {
  unanswered: 'the turn ended with no final answer',
  aborted: 'the turn was aborted',
  closed: 'the session was closed during the run',
  typedCall: 'the model wrote a tool call as text, so nothing ran. It may be unable to call tools',
  empty: "the model's answer was empty",
  'cut off': "the model's answer was cut off at its limit on output",
};

/** The run's actors, actions, guards and delays, by the names that its chart uses. */
export const runSetup = setup({
  types: { input: {} as RunInput, context: {} as RunContext, events: {} as TurnEvent, output: {} as RunOutcome },
  actors: {
    /** Passes on what sessions say of this run's turns, beginning with those that are at work already. */
    followTurns: lastingSource<Pick<RunInput, 'run'>>(),
    send: toProvide<{ now: number }, Pick<RunInput, 'run' | 'target' | 'text'>>(),
    awaitActions: toProvide(),
    abortTurns: toProvide<void, Pick<RunContext, 'working'>>(),
  },
  actions: {
    /** Tells each session that is at work to make no further request. */
    haltTurns: () => {},
    noteTurnBegan: assign(({ context, event }) => ({
      working: [...othersAtWork(context, event), event.session],
      awaitsOwnEnding: context.awaitsOwnEnding || (isOwn(context, event) && 'wasSent' in event && event.wasSent),
    })),
    noteTurnEnded: assign(({ context, event }) => ({ working: othersAtWork(context, event) })),
    noteOwnEnding: assign(({ event }) =>
      event.type === 'turn.ended' ? { ending: event.ending, awaitsOwnEnding: false, providerWait: null } : {},
    ),
    noteDeadline: assign(({ context }, { now }: { now: number }) => ({ deadline: now + context.timeout })),
    noteProviderWait: assign(({ event }) => (event.type === 'turn.delayed' ? { providerWait: event.wait } : {})),
    noteAnswer: assign({
      outcome: ({ context: { ending } }) => ({ answer: ending.answer ?? '', wasSkipped: ending.wasSkipped }),
    }),
    noteBudgetStop: assign({ outcome: ({ context }) => ({ stopped: context.ending.halt?.reason, byBudget: true }) }),
    noteStop: assign((_, stopped: string) => ({ outcome: { stopped } })),
    noteFailedTurn: assign({ outcome: ({ context }) => ({ failed: failureOf(context.ending) }) }),
    noteTypedCall: assign({ outcome: { failed: FAILURES.typedCall } }),
    noteError: assign((_, error: unknown) => ({ outcome: { failed: messageOf(error) } })),
    noteTimeout: assign({ outcome: ({ context }) => ({ timedOut: { reason: context.providerWait?.message } }) }),
    noteLongWait: assign({
      outcome: ({ context: { providerWait } }) => ({
        failed: `the provider asks for a longer wait than the timeout allows: ${providerWait?.message}`,
        notBefore: providerWait?.until,
      }),
    }),
  },
  guards: {
    isOwnEnding: ({ context, event }) => context.awaitsOwnEnding && isOwn(context, event),
    allAtRest: ({ context }) => context.working.length === 0,
    waitOutlastsTimeout: ({ context: { providerWait, deadline } }) =>
      providerWait !== null && deadline !== null && providerWait.until >= deadline,
    wasTakenOver: ({ context }) => context.ending.how === 'takenOver',
    stoppedByBudget: ({ context: { ending } }) => ending.how === 'halted' && ending.halt?.cause === 'budget',
    typedACall: ({ context: { ending } }) =>
      ending.how === 'answered' && !ending.wasSkipped && hasTypedCall(ending.answer ?? ''),
    hasWholeAnswer: ({ context: { ending } }) => ending.how === 'answered' && !ending.flaw,
    ranOutOfTime: ({ context }) => context.outcome.timedOut !== undefined,
  },
  delays: { timeout: ({ context }) => context.timeout, haltLimit: 1000, abortLimit: 30_000 },
});

function isOwn({ target }: RunContext, { session }: TurnEvent): boolean {
  return session === target.session?.id;
}

function othersAtWork({ working }: RunContext, { session }: TurnEvent): string[] {
  return working.filter((id) => id !== session);
}

function failureOf({ how, flaw, error, halt }: TurnEnding): string {
  if (how === 'halted' && halt) return halt.reason;
  if (how === 'answered' && flaw) return FAILURES[flaw];
  if (how === 'unanswered' || how === 'aborted' || how === 'closed') return FAILURES[how];
  return error ?? 'the turn did not start';
}
