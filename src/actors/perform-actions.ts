import { z } from 'zod';
import { limits } from '../limits.js';
import type { Runtime } from '../runtime/runtime.js';
import { messageOf } from '../support/errors.js';
import { oneLine } from '../support/strings.js';

const actionSchema = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('send'),
    session_id: z.string().min(1),
    message: z.string().min(1),
    synthetic: z.boolean().nullish(),
  }),
  z.object({ type: z.literal('create_session'), title: z.string().nullish() }),
]);

/** Performs a result's actions in order. A bad one is logged, and the rest go on. */
export async function performActions(runtime: Runtime, actions: unknown[], sender: string | undefined): Promise<void> {
  const warn = (message: string): void => runtime.workspace.log.write({ level: 'warn', session: sender, message });
  if (actions.length > limits.actionsPerRun) {
    warn(`Only the first ${limits.actionsPerRun} of ${actions.length} actions are performed.`);
  }
  for (const action of actions.slice(0, limits.actionsPerRun)) {
    try {
      await perform(runtime, actionSchema.parse(action), sender);
    } catch (error) {
      const cause = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
      warn(`The action ${oneLine(JSON.stringify(action), 120)} was passed over: ${oneLine(cause)}`);
    }
  }
}

async function perform({ sessions, hosts, workspace }: Runtime, action: z.infer<typeof actionSchema>, sender = '') {
  if (action.type === 'create_session') {
    await (sessions.find(sender)?.host ?? hosts.any()).createSession(action.title ?? undefined);
    return;
  }
  const { actor } = await sessions.reach(action.session_id);
  const cap = workspace.settings.idle_max_continues;
  actor.send({ type: 'send', cap, text: action.message, synthetic: action.synthetic ?? true });
}
