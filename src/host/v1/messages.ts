import type { Part as HostPart, Message } from '@opencode-ai/sdk/v2';
import type { HistoryMessage, Part } from '../../hooks/protocol.js';

export interface StoredMessage {
  info: Message;
  parts: HostPart[];
}

/** Reads a page of a session's messages, the oldest first, and gives the cursor for the page before it. */
export type ReadPage = (limit: number, before?: string) => Promise<{ messages: StoredMessage[]; before?: string }>;

const FIRST_PAGE = 50;

/** Reads back from the newest message only as far as the model sees, however long the session is. */
export async function readContext(readPage: ReadPage): Promise<StoredMessage[]> {
  let { messages, before } = await readPage(FIRST_PAGE);
  while (before && !lastSummaryIn(messages)?.isWhole) {
    const page = await readPage(messages.length, before);
    [messages, before] = [[...page.messages, ...messages], page.before];
  }
  return messages;
}

/** Gives the last summary, the messages that opencode keeps beside it, and all later ones that have any content. */
export function toHistory(messages: StoredMessage[]): HistoryMessage[] {
  const { index = 0, tail = [] } = lastSummaryIn(messages) ?? {};
  return messages
    .slice(index)
    .toSpliced(1, 0, ...tail)
    .filter((message) => !isAnswerToOwner(message))
    .map(({ info, parts }) => ({ role: info.role, agent: info.agent, parts: parts.flatMap(toParts) }))
    .filter(({ parts }) => parts.length > 0);
}

/**
 * Finds the last summary, and as `tail` the earlier messages that opencode keeps beside it. `isWhole` says that all of
 * those are in `messages`. In the list that opencode gives the model they follow the summary already, so `tail` is
 * empty.
 */
function lastSummaryIn(messages: StoredMessage[]) {
  const index = messages.findLastIndex(isSummary);
  const summary = messages[index]?.info;
  if (summary?.role !== 'assistant') return undefined;
  const request = messages.findIndex(({ info }) => info.id === summary.parentID);
  const tailId = messages[request]?.parts.find((part) => part.type === 'compaction')?.tail_start_id;
  const start = messages.findIndex(({ info }) => info.id === tailId);
  const tail = start === -1 ? [] : messages.slice(start, request).filter((message) => !isSummary(message));
  return { index, tail, isWhole: request !== -1 && (!tailId || start !== -1) };
}

export function isSummary({ info }: StoredMessage): boolean {
  return info.role === 'assistant' && info.summary === true && Boolean(info.finish) && !info.error;
}

/** Whether a message is an answer of `/evolve`. */
export function isAnswerToOwner({ parts }: { parts: HostPart[] }): boolean {
  return parts.some((part) => part.type === 'text' && part.ignored && part.metadata?.evolveAnswer === true);
}

/** Converts a part for hooks. A part that is only opencode's bookkeeping, or that the model never sees, gives none. */
export function toParts(part: HostPart): Part[] {
  if (part.type === 'text' && part.ignored) return [];
  if (part.type === 'text') return [{ type: 'text', text: part.text, ...(part.synthetic && { synthetic: true }) }];
  if (part.type === 'reasoning') return [{ type: 'reasoning', text: part.text }];
  if (part.type === 'file') return [{ type: 'file', mime: part.mime, filename: part.filename }];
  if (part.type !== 'tool') return [];
  const { tool, callID, state } = part;
  const call = { type: 'tool', tool, callID } as const;
  if (state.status === 'completed')
    return [{ ...call, state: { status: 'completed', input: state.input, output: state.output } }];
  if (state.status === 'error')
    return [{ ...call, state: { status: 'error', input: state.input, error: state.error } }];
  return [{ ...call, state: { status: 'running', input: state.input } }];
}
