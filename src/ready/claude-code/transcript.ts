import type { HistoryMessage } from '../../protocol/shapes.js';
import { callsOf } from './calls.js';
import { type Json, jsonLine } from './json.js';

/** The file behind `transcript_path`. */
export function transcriptOf(history: HistoryMessage[], sessionId: string, directory: string): string {
  const entries = history.flatMap((message) => entriesOf(message, directory));
  return entries.map((entry) => jsonLine({ ...entry, sessionId })).join('');
}

/** The texts of a message that no plugin has added. */
export function typedTexts({ parts }: HistoryMessage): string[] {
  return parts.flatMap((part) => (part.type === 'text' && !part.synthetic ? part.text : []));
}

/** Gives a message as Claude Code records it: the results of its calls follow in a message of the user's. */
function entriesOf(message: HistoryMessage, directory: string): Json[] {
  const { role, parts } = message;
  const texts = parts.flatMap((part) => (part.type === 'text' ? part.text : []));
  if (role === 'user') {
    const typed = typedTexts(message);
    const isMeta = typed.length === 0;
    return [{ type: role, isMeta, message: { role, content: (isMeta ? texts : typed).join('\n') } }];
  }
  const tools = parts.filter((part) => part.type === 'tool');
  const uses = tools
    .flatMap(({ tool, callID, state }) => callsOf({ tool, args: state.input, directory }, callID))
    .map(({ id, names, input }) => ({ type: 'tool_use', id, name: names[0], input }));
  const results = tools.map(({ callID, state }) => ({
    type: 'tool_result',
    tool_use_id: callID,
    content: state.output || state.error || '',
    is_error: state.error !== undefined,
  }));
  const said = { type: role, message: { role, content: [...texts.map((text) => ({ type: 'text', text })), ...uses] } };
  return results.length > 0 ? [said, { type: 'user', message: { role: 'user', content: results } }] : [said];
}
