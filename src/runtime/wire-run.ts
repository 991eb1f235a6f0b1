import { fromCallback } from 'xstate';
import { sendMessage } from '../actors/run/send-message.js';
import { abortTurns, haltTurns } from '../actors/run/stop-turns.js';
import { runMachine } from '../machines/run/run-machine.js';
import { actor } from '../support/actors.js';
import type { Parts } from './parts.js';

type Needs = Pick<Parts, 'hosts' | 'sessions' | 'actions' | 'background'>;

/** The run machine, with actors that reach the sessions' charts. */
export function wireRun({ hosts, sessions, actions, background }: Needs): typeof runMachine {
  return runMachine.provide({
    actors: {
      followTurns: fromCallback(({ input, sendBack }) => sessions.turns.follow(input.run, sendBack)),
      send: actor(async (input, signal) => {
        await sendMessage({ hosts, sessions }, input, signal);
        return { now: Date.now() };
      }),
      awaitActions: actor(() => actions.settled()),
      abortTurns: actor(({ working }) => background.watch('abort a run', abortTurns(sessions, working))),
    },
    actions: { haltTurns: ({ context }) => haltTurns(sessions, context.working) },
  });
}
