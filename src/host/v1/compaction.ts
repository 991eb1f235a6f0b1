import type { Hooks } from '@opencode-ai/plugin';
import type { HistoryMessage } from '../../hooks/protocol.js';
import { textOf } from '../../machines/session/session.js';
import type { Requests } from '../requests.js';
import type { LastRequests } from './last-requests.js';

const CARRY_OVER =
  'The summary below is all that is left of what came before this conversation, and yours takes its place. Keep in yours whatever of it still matters.';

interface Needs {
  listener: Pick<Requests, 'compacting'>;
  lastRequests: LastRequests;
  history(session: string): Promise<HistoryMessage[]>;
}

/**
 * When a plugin sets `prompt`, opencode drops the previous summary and other plugins' `context`. So we add both to
 * ours.
 */
export function compactionHook({ listener, lastRequests, history }: Needs): Hooks['experimental.session.compacting'] {
  return async ({ sessionID }, output) => {
    lastRequests.note(sessionID, { isSummarising: true });
    const instruction = await listener.compacting(sessionID, output.prompt ?? '');
    if (instruction === undefined) return;
    const messages = await history(sessionID).catch(() => undefined);
    if (!messages && output.prompt === undefined) return void output.context.push(instruction);

    const before = textOf(messages?.find(({ agent }) => agent === 'compaction')?.parts ?? [], 'text').trim();
    const carried =
      before && !instruction.includes(before) ? [CARRY_OVER, `<prior-summary>\n${before}\n</prior-summary>`] : [];
    let prompt: string | undefined = instruction;
    // This is a getter because a later plugin may still add to `context`, or change the prompt.
    Object.defineProperty(output, 'prompt', {
      enumerable: true,
      get: () =>
        prompt &&
        [prompt, ...[...output.context, carried.join('\n\n')].filter((text) => !prompt?.includes(text))].join('\n\n'),
      set: (value: string | undefined) => {
        prompt = value;
      },
    });
  };
}
