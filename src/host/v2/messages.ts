import type { Plugin } from '@opencode/plugin';
import type { HistoryMessage, Part, ToolCall } from '../../hooks/protocol.js';
import { messageOf } from '../../support/errors.js';
import { textsCarriedBy } from './added-texts.js';
import { parseKeptMessages } from './kept-messages.js';

export type Context = Plugin.Context;
type Stored = Awaited<ReturnType<Context['session']['context']>>[number];
type Content = Extract<Stored, { type: 'assistant' }>['content'][number];

/** The text of a message that shows an answer of `/evolve`. Such messages are taken out of each request. */
export const ANSWER_STAND_IN = '(/evolve was used)';

/**
 * Converts messages to the shape that opencode 1 gives: each names its agent, and a summary is an assistant's message.
 */
export function toHistory(messages: readonly Stored[], currentAgent: string): HistoryMessage[] {
  let agent = currentAgent;
  // A user's message has the agent of the answer that follows it.
  const history = messages.toReversed().flatMap((message): HistoryMessage[] => {
    if (message.type === 'assistant') agent = message.agent;
    const parts = partsOf(message);
    if (parts.length === 0) return [];
    if (message.type === 'compaction')
      return [
        ...parseKeptMessages(message.metadata?.recent, agent).reverse(),
        { role: 'assistant', agent: 'compaction', parts },
      ];
    return [{ role: message.type === 'assistant' ? 'assistant' : 'user', agent, parts }];
  });
  return history.reverse().filter(({ parts: [first] }) => first?.type !== 'text' || first.text !== ANSWER_STAND_IN);
}

export function textOf(content: string | ReadonlyArray<{ type: string; text?: string }> | undefined): string {
  return typeof content === 'string' ? content : (content ?? []).flatMap(({ text }) => text ?? []).join('\n');
}

function partsOf(message: Stored): Part[] {
  switch (message.type) {
    case 'user':
      return [
        { type: 'text', text: message.text },
        ...textsCarriedBy(message).map((text): Part => ({ type: 'text', text, synthetic: true })),
        ...(message.files ?? []).map(({ mime, name }): Part => ({ type: 'file', mime, filename: name })),
      ];
    case 'synthetic':
      return [{ type: 'text', text: message.text, synthetic: true }];
    case 'compaction':
      return message.status === 'completed' ? [{ type: 'text', text: message.summary }] : [];
    case 'assistant':
      return message.content.map(toPart);
    default:
      return [];
  }
}

function toPart(content: Content): Part {
  if (content.type !== 'tool') return { type: content.type, text: content.text };
  const { state } = content;
  const call = (rest: ToolCall['state']): ToolCall => ({
    type: 'tool',
    tool: content.name,
    callID: content.id,
    state: rest,
  });
  if (state.status === 'completed')
    return call({ status: 'completed', input: state.input, output: textOf(state.content) });
  if (state.status === 'error') return call({ status: 'error', input: state.input, error: messageOf(state.error) });
  return call({ status: 'running', input: state.input });
}
