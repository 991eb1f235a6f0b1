import { tellRefusedPermission } from '../actors/job/tell-owner.js';
import { recoverForNextTurn } from '../actors/session/gate.js';
import { askHost, askIdle, startTurn, tellEnding } from '../actors/session/turn.js';
import { jobOfRun } from '../machines/run/run.js';
import type { sessionMachine } from '../machines/session/session-machine.js';
import { actor } from '../support/actors.js';
import { messageOf } from '../support/errors.js';
import { limits } from '../support/limits.js';
import type { Parts } from './parts.js';

/** The session machine, with actors that run the hooks and talk to the host. */
export function wireSession(
  {
    sessions,
    stages,
    cap,
    allowance,
    workspace,
    background,
  }: Pick<Parts, 'sessions' | 'stages' | 'cap' | 'allowance' | 'workspace' | 'background'>,
  withGate: typeof sessionMachine,
): typeof sessionMachine {
  const { log } = workspace;
  const of = ({ id }: { id: string }) => sessions.get(id);

  return withGate.provide({
    actors: {
      askIdle: actor(({ id, hostAwaitsIdle, ...given }) => {
        const session = of({ id });
        const mustStop = given.mustStop || (session.host.isOneShot && !hostAwaitsIdle);
        return askIdle(
          { run: stages.run, cap, allowance: () => allowance(given.run) },
          { ...given, session: session.ref(), mustStop },
        );
      }),
      tellEnding: actor(async ({ id, ending }) => ending && tellEnding(stages.run, of({ id }).ref(), ending)),
      recoverIdle: actor((input) => recoverForNextTurn(stages, of(input), input.failures)),
      startTurn: actor((input) =>
        startTurn({ host: of(input).host, log }, { session: of(input).info, prompt: input.prompt }),
      ),
      askHost: actor((input) => askHost(of(input).host, of(input).info)),
      abortTurn: actor(async ({ id, halt }) => {
        const session = of({ id });
        // The sessions above a subagent are halted too, or they would only start it again.
        if (halt) for (const above of sessions.above(session)) above.actor.send({ type: 'halt', halt });
        log.write({ level: 'warn', session: id, message: `An unattended turn was stopped: ${halt?.reason}.` });
        await background.watch('stop a turn', session.host.abort(session.info));
      }),
    },

    actions: {
      saveRun: ({ context }) => {
        of(context).run = context.run;
      },
      refusePermission: ({ context, event }) => {
        if (event.type !== 'permission.asked') return;
        const { host, info } = of(context);
        const reason = tellRefusedPermission(log, jobOfRun(context.run) ?? '', event);
        background.track('refuse a permission', host.refuse(info, event.question, reason));
      },
      reportBacklog: ({ context: { id, backlog } }) => {
        if (backlog >= limits.observations)
          log.alert(`Hooks are ${limits.observations} observations behind in session ${id}; the oldest are dropped.`);
      },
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
      markBusy: ({ context }) => sessions.noteActivity(context.id, 'busy'),
      markWaiting: ({ context }) => sessions.noteActivity(context.id, 'waiting'),
      markFree: ({ context }) => sessions.noteActivity(context.id, 'free'),
    },
  });
}
