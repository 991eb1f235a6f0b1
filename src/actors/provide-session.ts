import { fromPromise } from 'xstate';
import type { SessionContext } from '../machines/session/setup.js';
import { sessionMachine } from '../machines/session-machine.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Session } from '../runtime/session.js';
import { messageOf } from '../support/errors.js';
import { gateActors } from './gate-actors.js';
import { recoverForNextTurn } from './recover.js';
import { runStage } from './run-stage.js';

/** The session machine, with actors that run the hooks and talk to the host. */
export function provideSession(runtime: Runtime): typeof sessionMachine {
  const { sessions, workspace, background } = runtime;
  const actor = <Output>(work: (session: Session, signal: AbortSignal) => Promise<Output>) =>
    fromPromise<Output, { id: string }>(({ input, signal }) => work(sessions.get(input.id), signal));
  const of = ({ context }: { context: SessionContext }): Session | undefined => sessions.find(context.id);

  return sessionMachine.provide({
    actors: {
      ...gateActors(runtime),

      observe: actor(async ({ id, observations }) => {
        const next = observations.shift();
        if (next) await runStage(runtime, next.stage, next.fields, { session: id });
      }),

      // No signal: when the user speaks meanwhile, the hook may finish its work, and only its answer is dropped.
      askIdle: actor(async (session, signal) => {
        const fields = { session: session.ref(), answer: session.answer, continues: session.record.continues };
        const { result, failures } = await runStage(runtime, 'idle', fields, { session: session.id });
        signal.throwIfAborted();
        const text = result.continue ?? '';
        session.outgoing = { text, synthetic: true };
        session.idleFailures = failures;
        return { failed: failures.length > 0, wanted: text.trim() !== '', cap: workspace.settings.idle_max_continues };
      }),

      recoverIdle: actor((session) => recoverForNextTurn(runtime, session, session.idleFailures.splice(0))),

      startTurn: actor(async (session) => {
        session.error = undefined;
        try {
          if (session.outgoing) await session.host.prompt(session.info, session.outgoing);
        } catch (error) {
          session.error = messageOf(error);
          workspace.log.write({
            level: 'error',
            session: session.id,
            message: `Could not start a turn: ${session.error}`,
          });
          throw error;
        }
      }),

      askHost: actor(async ({ host, info }) => ({ busy: await host.isBusy(info) })),
    },

    actions: {
      answerHost: (args) => {
        const session = of(args);
        session?.errand?.finish();
        if (session) session.errand = undefined;
      },
      deliver: (args) => {
        const { event } = args;
        const session = of(args);
        if (event.type !== 'send' || !session) return;
        background.track(
          'send a message',
          session.host.prompt(session.info, { text: event.text, synthetic: event.synthetic }),
        );
      },
      saveCount: (args) => {
        const session = of(args);
        if (!session || session.record.continues === args.context.continues) return;
        session.record.continues = args.context.continues;
        session.save();
      },
      reportCap: ({ context: { id, continues } }) => {
        const message = `Hooks have started ${continues} turns in a row, which is idle_max_continues. Session ${id} waits for your next message.`;
        workspace.log.once(
          { level: 'warn', session: id, message, alert: true },
          `cap ${id} ${sessions.find(id)?.spokeAt}`,
        );
      },
      reportUnsent: ({ context: { id } }) =>
        workspace.log.write({
          level: 'warn',
          session: id,
          message: 'A send action was passed over: opencode is shutting down.',
        }),
      abortHooks: (args) => of(args)?.abortHooks(),
      markBusy: (args) => of(args)?.showBusy(true),
      markFree: (args) => of(args)?.showBusy(false),
    },
  });
}
