import { jobOfRun } from '../../machines/run/run.js';
import { sessionMachine } from '../../machines/session/session-machine.js';
import { actor } from '../../support/actors.js';
import { messageOf } from '../../support/errors.js';
import { limits } from '../../support/limits.js';
import { tellRefusedPermission } from '../job/tell-owner.js';
import type { Services } from '../services.js';
import { tellRefusedSend } from '../stages/perform-actions.js';
import { beforeTurn } from './before-turn.js';
import { askCompacting, brief, freeze, mutate, recoverForNextTurn, recoverPrompt } from './gate.js';
import { askPermission } from './on-permission.js';
import type { Session } from './session.js';
import { abortTurn, askIdle, observe, startTurn, tellEnding } from './turn.js';

/** The session's chart, with actors that run the hooks and talk to the host. */
export function provideSession(services: Services): typeof sessionMachine {
  const { sessions, workspace, background } = services;
  const { log } = workspace;
  const of = ({ id }: { id: string }): Session => sessions.get(id);

  return sessionMachine.provide({
    actors: {
      brief: actor((input, signal) => brief(services, of(input), signal)),
      mutate: actor((input, signal) => mutate(services, of(input), input, signal)),
      freeze: actor((input) => freeze(of(input).memory, input)),
      recoverPrompt: actor((input, signal) => recoverPrompt(services, input, signal)),
      askCompacting: actor((input, signal) => askCompacting(services, of(input), input.prompt ?? '', signal)),
      recoverCompacting: actor((input, signal) => recoverForNextTurn(services, of(input), input.failures, signal)),
      beforeTurn: actor((input, signal) => beforeTurn(services, of(input), input, signal)),
      askPermission: actor(async (input, signal) => ({
        permission: await askPermission(services, of(input), input, signal),
      })),
      observe: actor((input) => observe(services, of(input).ref(), input.observation)),
      askIdle: actor((input) => askIdle(services, of(input), input)),
      tellEnding: actor(async (input) => input.ending && tellEnding(services, of(input).ref(), input.ending)),
      recoverIdle: actor((input) => recoverForNextTurn(services, of(input), input.failures)),
      startTurn: actor((input) => startTurn(services, of(input), input.prompt)),
      askHost: actor(async (input) => ({ busy: await of(input).host.isBusy(of(input).info), eventsMayFollow: true })),
      abortTurn: actor((input) => abortTurn(services, of(input), input.halt)),
    },
    actions: {
      saveRun: ({ context }) => {
        of(context).run = context.run;
      },
      refusePermission: ({ context, event }) => {
        if (event.type !== 'permission.asked') return;
        const { host, info } = of(context);
        const reason = tellRefusedPermission(services, jobOfRun(context.run) ?? '', event);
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
      reportCap: ({ context }) =>
        tellWaiting(
          services,
          of(context),
          `Hooks have started ${context.continues} turns in a row, which is idle_max_continues.`,
        ),
      reportRepeats: ({ context }) =>
        tellWaiting(
          services,
          of(context),
          `The model has done and answered the same in ${context.trail.repeats} turns in a row, which is idle_max_repeats.`,
        ),
      reportUnsent: ({ context, event }) => {
        const cause = !context.closing && event.type === 'send' ? event.spent : 'opencode is shutting down';
        log.write({ level: 'warn', session: context.id, message: `A send action was passed over: ${cause}.` });
      },
      reportRefusal: ({ context: { id, error }, event }) =>
        tellRefusedSend(
          services,
          id,
          (event.type === 'send.refused' ? event.error : error) ?? 'opencode gave no reason',
        ),
      markInterrupted: ({ context }) => {
        of(context).wasInterrupted = true;
      },
      abortHooks: ({ context }) => of(context).abortHooks(),
      markBusy: ({ context }) => sessions.noteActivity(context.id, 'busy'),
      markWaiting: ({ context }) => sessions.noteActivity(context.id, 'waiting'),
      markFree: ({ context }) => sessions.noteActivity(context.id, 'free'),
    },
  });
}

/** Tells the owner that a session's hooks were stopped, once for each message of theirs. */
function tellWaiting({ workspace }: Services, { id, spokeAt }: Session, why: string): void {
  workspace.log.alert(`${why} Session ${id} waits for your next message.`, {
    topic: `stopped ${id}`,
    instance: String(spokeAt),
    session: id,
  });
}
