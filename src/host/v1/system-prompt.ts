import { readFileSync } from 'node:fs';
import type { SystemPrompt } from '../../machines/conversation.js';
import { missingFrom, startOfOwnPrompt } from '../own-prompt.js';

/**
 * opencode joins these into one entry of the system prompt: the agent's prompt, the block that this pattern matches,
 * references, instruction files, MCP servers' instructions, the skills listing, a demand for structured output, and the
 * message's own `system`. The request for a title or a summary has no such block.
 */
const ENVIRONMENT = /You are powered by the model named [^\n]*\n[^\n]*\n<env>\n[\s\S]*?<\/env>/;
const REFERENCES = /^\nProject references provide[\s\S]*?<\/available_references>/;
const INSTRUCTIONS = /^\nInstructions from: ([^\n]+)\n/;
const AFTER_INSTRUCTIONS =
  /\n(?:Instructions from: |<mcp_instructions>\n|Skills provide specialized |IMPORTANT: The user has requested structured)/;
const SKILLS =
  /\nSkills provide specialized [^\n]*\n[^\n]*\n(?:<available_skills>[\s\S]*?<\/available_skills>|No skills[^\n]*)/;

export interface PromptFacts {
  /** The agent's own prompt, if it has one. */
  agentPrompt?: string;
  /** The message's own `system`. */
  messageSystem?: string;
}

export function hasEnvironment(system: string[]): boolean {
  return system.some((entry) => ENVIRONMENT.test(entry));
}

/** Puts the hooks' text after opencode's own prompt, or in its place. All else in the list stays. */
export function withPrompt(system: string[], { text, append }: SystemPrompt, known: PromptFacts): string[] {
  const own = system.findIndex((entry) => ENVIRONMENT.test(entry));
  const others = (entries: string[]): string[] =>
    entries.filter((entry) => append || missingFrom(text, [entry]).length > 0);
  const entry = system[own];
  if (entry === undefined) return [...others(system), text];
  const changed = append ? `${entry}\n\n${text}` : replaced(entry, text, known);
  return [...others(system.slice(0, own)), changed, ...others(system.slice(own + 1))];
}

function replaced(entry: string, ours: string, { agentPrompt, messageSystem }: PromptFacts): string {
  const { index, 0: environment } = ENVIRONMENT.exec(entry) as RegExpExecArray;
  const head = entry.slice(0, index);
  const start = startOfOwnPrompt(head, agentPrompt);
  const inserted = agentPrompt && head.includes(agentPrompt) ? head.slice(start + agentPrompt.length) : '';
  const tail = entry.slice(index + environment.length);
  const [references = ''] = REFERENCES.exec(tail) ?? [];
  const rest = afterInstructions(tail.slice(references.length), messageSystem);
  const { index: at = rest.length, 0: skills = '' } = SKILLS.exec(rest) ?? {};
  const kept = [
    inserted,
    references,
    rest.slice(0, at),
    hasUserSkills(skills) ? skills : '',
    rest.slice(at + skills.length),
  ];
  return [...missingFrom(ours, [head.slice(0, start)]), ours, ...missingFrom(ours, kept)].join('\n\n');
}

/** Whether the listing has a skill that is not built into opencode. Release 1.17 writes a skill's location as a URL. */
function hasUserSkills(listing: string): boolean {
  return /<location>(?!&lt;built-in|file:[^<]*\/%3Cbuilt-in%3E<)/.test(listing);
}

/**
 * Skips the instruction files at the start of `text`. A file may contain anything, so its end is found by reading the
 * file. Instructions from a URL end where the next known part begins.
 */
function afterInstructions(text: string, messageSystem: string | undefined): string {
  const [heading, source = ''] = INSTRUCTIONS.exec(text) ?? [];
  if (!heading) return text;
  const body = text.slice(heading.length);
  const content = contentsOf(source).find((each) => each && body.startsWith(each));
  const ends = [
    body.search(AFTER_INSTRUCTIONS),
    messageSystem ? body.lastIndexOf(`\n${messageSystem}`) : -1,
    body.length,
  ];
  return afterInstructions(body.slice(content?.length ?? Math.min(...ends.filter((end) => end >= 0))), messageSystem);
}

function contentsOf(path: string): string[] {
  try {
    const content = readFileSync(path, 'utf8');
    return [content, content.replace(/^\uFEFF/, '')];
  } catch {
    return [];
  }
}
