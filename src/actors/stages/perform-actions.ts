import * as z from 'zod';
import type { RunName } from '../../machines/run/run.js';
import { messageOf } from '../../support/errors.js';
import { limits } from '../../support/limits.js';
import { plainText } from '../../support/plain-text.js';
import { oneLine } from '../../support/strings.js';
import type { Services } from '../services.js';
import { allowanceOf } from '../session/may-pay.js';

const actionSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('send'),
    session_id: z.string().min(1),
    message: z.string().min(1),
    synthetic: z.boolean().nullish(),
  }),
  z.object({ type: z.literal('create_session'), title: z.string().nullish() }),
  z.object({ type: z.literal('report'), message: z.string().min(1) }),
  z.object({ type: z.literal('alert'), message: z.string().min(1), key: z.string().nullish() }),
  z.object({ type: z.literal('show'), message: z.string().min(1) }),
]);

const LONGEST_LINE = 1000;

/** The session and the run in which a hook asked for the actions. */
interface Sender {
  id?: string;
  run?: RunName;
}

/** Performs a result's actions in order. A bad one is logged, and the rest go on. */
export async function performActions(services: Services, actions: unknown[], sender: Sender): Promise<void> {
  const warn = (message: string): void => services.workspace.log.write({ level: 'warn', session: sender.id, message });
  if (actions.length > limits.actionsPerRun) {
    warn(`Only the first ${limits.actionsPerRun} of ${actions.length} actions are performed.`);
  }
  for (const action of actions.slice(0, limits.actionsPerRun)) {
    try {
      await perform(services, actionSchema.parse(action), sender);
    } catch (error) {
      const cause = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
      if (actionSchema.safeParse(action).data?.type === 'send')
        tellRefusedSend(services, (action as { session_id: string }).session_id, cause);
      warn(`The action ${oneLine(JSON.stringify(action), 120)} was passed over: ${oneLine(cause)}`);
    }
  }
}

async function perform(services: Services, action: z.infer<typeof actionSchema>, sender: Sender): Promise<void> {
  const { sessions, hosts, reports, workspace } = services;
  if (action.type === 'report') return void (await reports.report(action.message, sender.id, sender.run));
  if (action.type === 'alert')
    return workspace.log.alert(action.message, { topic: `hook: ${oneLine(action.key ?? action.message, 1000)}` });
  if (action.type === 'show') {
    const session = sessions.find(sender.id ?? '')?.session;
    if (!session) throw new Error('this stage has no session to show it in');
    return session.host.showLine(session.info, `[evolve] ${plainText(oneLine(action.message, LONGEST_LINE))}`);
  }
  if (action.type === 'create_session') {
    await (sessions.find(sender.id ?? '')?.session.host ?? hosts.any()).createSession(action.title ?? undefined);
    return;
  }
  const { session } = await sessions.reach(action.session_id);
  if ((await session.host.session(session.id))?.undone)
    throw new Error('the user has undone a message there, and a new one would make that final');
  const { actor } = await sessions.reach(session.id);
  const { spent, repeatLimit } = allowanceOf(services, sender.run);
  actor.send({
    type: 'send',
    text: action.message,
    synthetic: action.synthetic ?? true,
    run: sender.run,
    cap: workspace.settings.idle_max_continues,
    spent,
    // Only a session that sends to itself can be looping. One that gets news from others may well answer the same each time.
    repeatLimit: sender.id === session.id ? repeatLimit : null,
  });
}

/** A hook may send to many sessions, and again at each turn, so the owner hears of each cause once a day. */
export function tellRefusedSend({ workspace }: Services, session: string, cause: string): void {
  const topic = `send refused: ${cause.replaceAll(session, '')}`;
  workspace.log.alert(`A send action to ${oneLine(session, 80)} failed: ${oneLine(cause, 500)}`, {
    topic,
    instance: new Date().toISOString().slice(0, 10),
    session,
  });
}
