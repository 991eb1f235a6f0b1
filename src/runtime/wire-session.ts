import { recoverForNextTurn } from '../actors/session/gate.js';
import { askIdle, startTurn, tellEnding } from '../actors/session/turn.js';
import type { sessionMachine } from '../machines/session/session-machine.js';
import { actor } from '../support/actors.js';
import { messageOf } from '../support/errors.js';
import type { Parts } from './parts.js';
import { wireGate } from './wire-gate.js';

/** The session machine, with actors that run the hooks and talk to the host. */
export function wireSession(parts: Parts): typeof sessionMachine {
  const { sessions, stages, marks, cap, allowance, awaited, heartbeat, workspace, background } = parts;
  const { log } = workspace;
  const of = ({ id }: { id: string }) => sessions.get(id);

  return wireGate(parts).provide({
    actors: {
      askIdle: actor(({ id, ...given }) => {
        const session = of({ id });
        const mustStop = given.mustStop || (session.host.isOneShot && !awaited.has(id));
        return askIdle({ run: stages.run, cap, allowance }, { ...given, session: session.ref(), mustStop });
      }),
      tellEnding: actor(async ({ id, ending }) => ending && tellEnding(stages.run, of({ id }).ref(), ending)),
      recoverIdle: actor((input) => recoverForNextTurn(stages, of(input), input.failures)),
      startTurn: actor((input) =>
        startTurn({ host: of(input).host, log }, { session: of(input).info, prompt: input.prompt }),
      ),
      askHost: actor(async (input) => ({ busy: await of(input).host.isBusy(of(input).info) })),
      abortTurn: actor(async ({ id, halt }) => {
        const session = of({ id });
        // Left to go on, the session above would only start the subagent again.
        if (halt) for (const above of sessions.above(session)) above.actor.send({ type: 'halt', halt });
        log.write({ level: 'warn', session: id, message: `A turn of the heartbeat's was stopped: ${halt?.reason}.` });
        await background.watch('stop a turn', session.host.abort(session.info));
      }),
    },

    actions: {
      answerHost: ({ context }) => sessions.answerHost(context.id),
      deliver: ({ context, event, self }) => {
        if (event.type !== 'send') return;
        const { host, info } = of(context);
        const sent = host.prompt(info, { text: event.text, synthetic: event.synthetic });
        background.track(
          'send a message',
          sent.catch((error) => self.send({ type: 'send.refused', error: messageOf(error) })),
        );
      },
      saveCount: ({ context }) => of(context).memory.setContinues(context.continues),
      reportCap: ({ context }) => {
        const { id, continues } = context;
        const message = `Hooks have started ${continues} turns in a row, which is idle_max_continues. Session ${id} waits for your next message.`;
        log.once({ level: 'warn', session: id, message, alert: true }, `cap ${id} ${of(context).spokeAt}`);
      },
      reportRepeats: ({ context }) => {
        const { id, trail } = context;
        const message = `The model has done and answered the same in ${trail.repeats} turns in a row, which is idle_max_repeats. Session ${id} waits for your next message.`;
        log.once({ level: 'warn', session: id, message, alert: true }, `repeats ${id} ${of(context).spokeAt}`);
      },
      reportUnsent: ({ context, event }) => {
        const cause = !context.closing && event.type === 'send' ? event.spent : 'opencode is shutting down';
        log.write({ level: 'warn', session: context.id, message: `A send action was passed over: ${cause}.` });
      },
      reportRefusal: ({ context: { id, error }, event }) => {
        const cause = (event.type === 'send.refused' ? event.error : error) ?? 'opencode gave no reason';
        log.once({ level: 'error', session: id, message: `A send action to ${id} failed: ${cause}`, alert: true });
      },
      abortHooks: ({ context }) => of(context).abortHooks(),
      markBusy: ({ context }) => marks.set(context.id, true),
      // No beat can go into its own session while a prompt is open there.
      markWaiting: ({ context }) => marks.set(context.id, context.id === heartbeat.sessionId()),
      markFree: ({ context }) => marks.set(context.id, false),
    },
  });
}
