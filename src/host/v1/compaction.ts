import type { Hooks } from '@opencode-ai/plugin';
import type { HistoryMessage } from '../../hooks/protocol.js';
import { textOf } from '../../machines/session/session.js';
import type { Requests } from '../requests.js';
import type { RecentTurns } from './turns.js';

const CARRY_OVER =
  'The summary below is all that is left of what came before this conversation, and yours takes its place. Keep in yours whatever of it still matters.';

interface Needs {
  listener: Pick<Requests, 'compacting'>;
  turns: RecentTurns;
  history(session: string): Promise<HistoryMessage[]>;
}

/** Given a `prompt`, the host leaves out the summary before this one and other plugins' `context`, so ours brings them along. */
export function compactionHook({ listener, turns, history }: Needs): Hooks['experimental.session.compacting'] {
  return async ({ sessionID }, output) => {
    turns.note(sessionID, { isSummarising: true });
    const instruction = await listener.compacting(sessionID, output.prompt ?? '');
    if (instruction === undefined) return;
    const messages = await history(sessionID).catch(() => undefined);
    if (!messages && output.prompt === undefined) return void output.context.push(instruction);

    const before = textOf(messages?.find(({ agent }) => agent === 'compaction')?.parts ?? [], 'text').trim();
    const carried =
      before && !instruction.includes(before) ? [CARRY_OVER, `<prior-summary>\n${before}\n</prior-summary>`] : [];
    let prompt: string | undefined = instruction;
    // A plugin after ours may still add to `context`, or to the prompt.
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
