import { fromCallback } from 'xstate';
import { jobOfRun, type RunInput } from '../../machines/run/run.js';
import { runMachine } from '../../machines/run/run-machine.js';
import { actor } from '../../support/actors.js';
import { hostOf } from '../heartbeat/beat-target.js';
import type { Services } from '../services.js';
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

/** Hands a run's message to the chart of its session, which tells the run whether it took it. */
async function sendMessage(
  { hosts, sessions }: Services,
  { run, target, text }: Pick<RunInput, 'run' | 'target' | 'text'>,
  signal: AbortSignal,
): Promise<void> {
  const { session, actor } = await sessions.open(await hostOf(hosts, target), target.session?.id ?? '');
  signal.throwIfAborted();
  const job = jobOfRun(run);
  const message = `[${job === undefined ? 'heartbeat' : `job ${job}`}] ${text.user}`;
  const prompt = { text: message, synthetic: false, agent: target.agent, model: target.model };
  session.memory.setJob(job);
  // The turn that is running must keep its prompt if the chart refuses this message.
  if (session.activity === 'free') session.memory.setBeatPrompt(text.system, text.append);
  actor.send({ type: 'beat', run, hasPrompt: text.system !== undefined, prompt });
}
