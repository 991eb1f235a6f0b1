import type { Part as HostPart, Message } from '@opencode-ai/sdk/v2';
import type { HistoryMessage, Part } from '../../hooks/protocol.js';

export interface StoredMessage {
  info: Message;
  parts: HostPart[];
}

/** The messages from the last summary on, without the one that the host has only just opened. */
export function toHistory(messages: StoredMessage[]): HistoryMessage[] {
  return messages
    .slice(Math.max(messages.findLastIndex(isSummary), 0))
    .map(({ info, parts }) => ({ role: info.role, agent: info.agent, parts: parts.flatMap(toParts) }))
    .filter(({ parts }) => parts.length > 0);
}

export function isSummary({ info }: StoredMessage): boolean {
  return info.role === 'assistant' && info.summary === true && Boolean(info.finish) && !info.error;
}

/** The host's bookkeeping parts are left out. */
export function toParts(part: HostPart): Part[] {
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
