import type { Part } from '../hooks/protocol.js';

/** The errors that opencode 1 and OpenCode 2 give a call which a permission rule denies. */
const DENIED = /^The user has specified a rule which prevents|^Permission denied: [\w.-]+$/;

/** Names the tools in a response whose calls a rule has denied. opencode tells a plugin of that in no other way. */
export function deniedByRule(parts: Part[]): string[] {
  return parts.flatMap((part) => (part.type === 'tool' && DENIED.test(part.state.error ?? '') ? [part.tool] : []));
}
