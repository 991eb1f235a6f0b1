import type { Event, PermissionRequest } from '@opencode-ai/sdk/v2';
import type { HostListener } from '../listener.js';
import { askingPattern, type PermissionRule } from '../permission-rules.js';
import { isNotFound, type Request } from './client.js';

interface Needs {
  listener: Pick<HostListener, 'permission' | 'question' | 'trouble'>;
  /** Gives the rules of the agent that is at work in a session. */
  rulesIn(session: string): Promise<PermissionRule[]>;
  reply(promptId: string, answer: Reply): Promise<void>;
}

type Reply = { reply: 'once' } | { reply: 'reject'; message?: string };

/**
 * Gives the function that follows permission prompts. opencode 1 gives a plugin no say before it opens one, so the plugin's
 * decision is sent as the reply. Only a prompt that is left to the person is reported as open.
 */
export function followPrompts({ listener, rulesIn, reply }: Needs): (event: Event) => void {
  const undecided = new Set<string>();

  async function decide({ id, sessionID, permission, patterns, tool }: PermissionRequest): Promise<void> {
    undecided.add(id);
    const rulePattern = askingPattern(await rulesIn(sessionID).catch(() => []), permission, patterns);
    const asked = { permission, patterns };
    const { decision, reason } = await listener.permission(sessionID, { ...asked, callID: tool?.callID, rulePattern });
    if (!undecided.delete(id)) return;
    if (decision === 'ask') return listener.question(sessionID, id, true, asked);
    await reply(id, decision === 'allow' ? { reply: 'once' } : { reply: 'reject', message: reason });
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
