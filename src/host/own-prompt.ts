import type { SystemPrompt } from '../machines/conversation.js';

/** How each base prompt of both majors begins. */
const OPENING = /You are [^\n.]{0,80}opencode/i;

/** Where opencode's own prompt begins in a text. What stands before it is another plugin's. */
export function startOfOwnPrompt(text: string, agentPrompt: string | undefined): number {
  return Math.max(agentPrompt ? text.indexOf(agentPrompt) : text.search(OPENING), 0);
}

/** What must outlive a replace. A hook that hands the list back with its own text in it has carried that already. */
export function notIn(ours: string, texts: string[]): string[] {
  return texts.map((text) => text.trim()).filter((text) => text && !ours.includes(text));
}

/** How opencode's text ends: on version 2, and on version 1 with skills, with MCP servers, or with nothing after its block. */
const ENDINGS = ["the session's working directory.", '</available_skills>', '</mcp_instructions>', '</env>'];

/** Format 1 froze appended text together with opencode's. Where the two can't be told apart, the whole stays. */
export function hooksPartOf(frozen: string, system: string[]): SystemPrompt {
  const [opening = ''] = system.join('\n\n').split(/\nYou are powered by|\n# Your Model/);
  const isAppended = frozen.includes('<env>') && frozen.startsWith(opening.slice(0, 200));
  const ending = ENDINGS.find((each) => frozen.includes(each, frozen.indexOf('<env>')));
  const rest =
    isAppended && ending ? frozen.slice(frozen.indexOf(ending, frozen.indexOf('<env>')) + ending.length) : '';
  return rest.startsWith('\n\n') ? { text: rest.slice(2), append: true } : { text: frozen, append: false };
}
