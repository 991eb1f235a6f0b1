import type { HistoryMessage, Part } from '../../hooks/protocol.js';

const OPENINGS = 'User|Synthetic context|Shell|Assistant|Assistant tool call';
const NEXT_MESSAGE = new RegExp(String.raw`\n\n(?=\[(?:${OPENINGS})\]: )`);
const NEXT_PART = /\n(?=\[(?:Assistant|Assistant tool call|Tool result|Tool error)\]: )/;

/**
 * Parses the messages that OpenCode 2 keeps beside a summary. A plugin gets them only as the transcript that the model
 * reads, in which long results are cut and tool calls have no ids.
 */
export function parseKeptMessages(transcript: unknown, agent: string): HistoryMessage[] {
  if (typeof transcript !== 'string' || !transcript) return [];
  return transcript.split(NEXT_MESSAGE).map((message) => {
    const { label, text } = labelled(message);
    if (label.startsWith('Assistant')) return { role: 'assistant', agent, parts: toParts(message) };
    return { role: 'user', agent, parts: [{ type: 'text', text, ...(label !== 'User' && { synthetic: true }) }] };
  });
}

function toParts(message: string): Part[] {
  const parts: Part[] = [];
  for (const { label, text } of message.split(NEXT_PART).map(labelled)) {
    const last = parts.at(-1);
    const [, tool, input = ''] = (label === 'Assistant tool call' && /^([^(]+)\((.*)\)$/s.exec(text)) || [];
    if (tool) parts.push({ type: 'tool', tool, callID: '', state: { status: 'running', input: parsed(input) } });
    else if (last?.type !== 'tool' || last.state.status !== 'running' || label === 'Assistant')
      parts.push({ type: 'text', text });
    else
      Object.assign(
        last.state,
        label === 'Tool error' ? { status: 'error', error: text } : { status: 'completed', output: text },
      );
  }
  return parts;
}

function labelled(entry: string): { label: string; text: string } {
  const [opening = '', label = ''] = /^\[([A-Za-z ]+)\]: /.exec(entry) ?? [];
  return { label, text: entry.slice(opening.length) };
}

function parsed(input: string): unknown {
  try {
    return JSON.parse(input);
  } catch {
    return input;
  }
}
