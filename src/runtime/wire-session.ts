import { recoverForNextTurn } from '../actors/session/gate.js';
import { askIdle, startTurn } from '../actors/session/turn.js';
import type { sessionMachine } from '../machines/session/session-machine.js';
import { actor } from '../support/actors.js';
import type { Parts } from './parts.js';
import { wireGate } from './wire-gate.js';

/** The session machine, with actors that run the hooks and talk to the host. */
export function wireSession(parts: Parts): typeof sessionMachine {
  const { sessions, stages, marks, cap, workspace, background } = parts;
  const { log } = workspace;
  const of = ({ id }: { id: string }) => sessions.get(id);

  return wireGate(parts).provide({
    actors: {
      askIdle: actor(({ id, ...fields }) =>
        askIdle({ run: stages.run, cap }, { session: of({ id }).ref(), ...fields }),
      ),
      recoverIdle: actor((input) => recoverForNextTurn(stages, of(input), input.failures)),
      startTurn: actor((input) =>
        startTurn({ host: of(input).host, log }, { session: of(input).info, prompt: input.prompt }),
      ),
      askHost: actor(async (input) => ({ busy: await of(input).host.isBusy(of(input).info) })),
    },

    actions: {
      answerHost: ({ context }) => sessions.answerHost(context.id),
      deliver: ({ context, event }) => {
        if (event.type !== 'send') return;
        const { host, info } = of(context);
        background.track('send a message', host.prompt(info, { text: event.text, synthetic: event.synthetic }));
      },
      saveCount: ({ context }) => of(context).memory.setContinues(context.continues),
      reportCap: ({ context }) => {
        const { id, continues } = context;
        const message = `Hooks have started ${continues} turns in a row, which is idle_max_continues. Session ${id} waits for your next message.`;
        log.once({ level: 'warn', session: id, message, alert: true }, `cap ${id} ${of(context).spokeAt}`);
      },
      reportUnsent: ({ context }) =>
        log.write({
          level: 'warn',
          session: context.id,
          message: 'A send action was passed over: opencode is shutting down.',
        }),
      abortHooks: ({ context }) => of(context).abortHooks(),
      markBusy: ({ context }) => marks.set(context.id, true),
      markFree: ({ context }) => marks.set(context.id, false),
    },
  });
}
