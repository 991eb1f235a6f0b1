import { fromCallback } from 'xstate';
import { runMachine } from '../../machines/run/run-machine.js';
import { actor } from '../../support/actors.js';
import type { Services } from '../services.js';
import { sendMessage } from './send-message.js';
import { abortTurns, haltTurns } from './stop-turns.js';

/** The run machine, with actors that reach the sessions' charts. */
export function provideRun(services: Services): typeof runMachine {
  const { sessions, background } = services;
  return runMachine.provide({
    actors: {
      followTurns: fromCallback(({ input, sendBack }) => sessions.turns.follow(input.run, sendBack)),
      send: actor(async (input, signal) => {
        await sendMessage(services, input, signal);
        return { now: Date.now() };
      }),
      awaitActions: actor(() => sessions.actions.settled()),
      abortTurns: actor(({ working }) => background.watch('abort a run', abortTurns(sessions, working))),
    },
    actions: { haltTurns: ({ context }) => haltTurns(sessions, context.working) },
  });
}
