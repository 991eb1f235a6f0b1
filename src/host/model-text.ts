import type { Part } from '../hooks/protocol.js';
import { splitThinking } from '../support/thinking.js';

/** Makes reasoning that a model wrote into its text a part of its own, as it is when the provider sends it apart. */
export function withThinkingApart(parts: Part[]): Part[] {
  return parts.flatMap((part): Part[] => {
    if (part.type !== 'text') return [part];
    const { thinking, text } = splitThinking(part.text);
    if (text === part.text) return [part];
    const both: Part[] = [
      { type: 'reasoning', text: thinking },
      { ...part, text },
    ];
    return both.filter((each) => 'text' in each && each.text !== '');
  });
}
