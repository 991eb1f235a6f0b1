import { askCompacting, brief, freeze, mutate, recoverForNextTurn, recoverPrompt } from '../actors/session/gate.js';
import { observe } from '../actors/session/observe.js';
import { askIdle, startTurn } from '../actors/session/turn.js';
import { sessionMachine } from '../machines/session/session-machine.js';
import { actor } from '../support/actors.js';
import type { Parts } from './parts.js';

/** The session machine, with actors that run the hooks and talk to the host. */
export function wireSession({
  sessions,
  stages,
  notes,
  marks,
  cap,
  workspace,
  background,
}: Parts): typeof sessionMachine {
  const { log } = workspace;
  const of = ({ id }: { id: string }) => sessions.get(id);

  return sessionMachine.provide({
    actors: {
      brief: actor((input, signal) => brief({ stages, notes }, of(input), signal)),
      mutate: actor((input, signal) => mutate(stages, of(input), input, signal)),
      freeze: actor((input) => freeze(of(input).memory, input)),
      recoverPrompt: actor((input, signal) => recoverPrompt(stages, input, signal)),
      askCompacting: actor((input, signal) => askCompacting(stages, of(input), signal)),
      recoverCompacting: actor((input, signal) => recoverForNextTurn(stages, of(input), input.failures, signal)),
      observe: actor((input) => observe(stages.run, of(input).ref(), input.observation)),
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
