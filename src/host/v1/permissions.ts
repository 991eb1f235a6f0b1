import type { Event, PermissionRequest } from '@opencode-ai/sdk/v2';
import { askingPattern } from '../permission-rules.js';
import type { Adapter } from './adapter-state.js';
import { createRequest, isNotFound, type Request } from './client.js';

type Reply = { reply: 'once' } | { reply: 'reject'; message?: string };

/**
 * Gives the function that follows permission prompts. opencode 1 gives a plugin no say before it opens one, so the plugin's
 * decision is sent as the reply. Only a prompt that is left to the person is reported as open.
 */
export function followPrompts({ listener, agents, lastRequests, input }: Adapter): (event: Event) => void {
  const undecided = new Set<string>();

  async function decide({ id, sessionID, permission, patterns, tool }: PermissionRequest): Promise<void> {
    undecided.add(id);
    const agent = (await agents().catch(() => undefined))?.get(lastRequests.find(sessionID)?.message?.agent ?? '');
    const rulePattern = askingPattern(agent?.permission ?? [], permission, patterns);
    const asked = { permission, patterns };
    const { decision, reason } = await listener.permission(sessionID, { ...asked, callID: tool?.callID, rulePattern });
    if (!undecided.delete(id)) return;
    if (decision === 'ask') return listener.question(sessionID, id, true, asked);
    const reply: Reply = decision === 'allow' ? { reply: 'once' } : { reply: 'reject', message: reason };
    await replyToPrompt(createRequest(input.client), input.directory, id, reply);
  }

  return ({ type, properties }) => {
    if (type === 'permission.asked')
      decide(properties).catch((error: unknown) => listener.trouble('answer a permission prompt', error));
    if (type === 'permission.replied' && !undecided.delete(properties.requestID))
      listener.question(properties.sessionID, properties.requestID, false);
  };
}

/** Answers a permission prompt, unless someone else has done so first. */
export async function replyToPrompt(request: Request, directory: string, id: string, body: Reply): Promise<void> {
  await request('post', `/permission/${encodeURIComponent(id)}/reply`, { query: { directory }, body }).catch(
    (error) => {
      if (!isNotFound(error)) throw error;
    },
  );
}
