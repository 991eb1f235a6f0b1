import type { SystemPrompt } from '../machines/conversation.js';

/** Every base prompt of both majors begins like this. */
const OPENING = /You are [^\n.]{0,80}opencode/i;

/** Finds where opencode's own prompt begins in a text. Anything before that was added by another plugin. */
export function startOfOwnPrompt(text: string, agentPrompt: string | undefined): number {
  return Math.max(agentPrompt ? text.indexOf(agentPrompt) : text.search(OPENING), 0);
}

/** Gives the texts that `ours` does not contain yet. A hook may have copied some of the system prompt into its own. */
export function missingFrom(ours: string, texts: string[]): string[] {
  return texts.map((text) => text.trim()).filter((text) => text && !ours.includes(text));
}

/**
 * opencode's prompt ends with one of these: the first on OpenCode 2, the others on opencode 1, depending on its
 * listings.
 */
const ENDINGS = ["the session's working directory.", '</available_skills>', '</mcp_instructions>', '</env>'];

/**
 * Gives the hooks' part of a prompt that was stored in format 1, which kept appended text together with opencode's own
 * prompt. If the two can't be told apart, the whole text counts as the hooks'.
 */
export function hooksPartOf(frozen: string, system: string[]): SystemPrompt {
  const [opening = ''] = system.join('\n\n').split(/\nYou are powered by|\n# Your Model/);
  const isAppended = frozen.includes('<env>') && frozen.startsWith(opening.slice(0, 200));
  const ending = ENDINGS.find((each) => frozen.includes(each, frozen.indexOf('<env>')));
  const rest =
    isAppended && ending ? frozen.slice(frozen.indexOf(ending, frozen.indexOf('<env>')) + ending.length) : '';
  return rest.startsWith('\n\n') ? { text: rest.slice(2), append: true } : { text: frozen, append: false };
}
