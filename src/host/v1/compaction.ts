import type { Hooks } from '@opencode-ai/plugin';
import { textOf } from '../../machines/session/session.js';
import type { Adapter } from './adapter-state.js';

const CARRY_OVER =
  'The summary below is all that is left of what came before this conversation, and yours takes its place. Keep in yours whatever of it still matters.';

/**
 * When a plugin sets `prompt`, opencode drops the previous summary and other plugins' `context`. So we add both to
 * ours.
 */
export function compactionHook({ listener, lastRequests, host }: Adapter): Hooks['experimental.session.compacting'] {
  return async ({ sessionID }, output) => {
    lastRequests.note(sessionID, { isSummarising: true });
    const instruction = await listener.compacting(sessionID, output.prompt ?? '');
    if (instruction === undefined) return;
    const messages = await host.history({ id: sessionID, directory: host.directory }, '').catch(() => undefined);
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
