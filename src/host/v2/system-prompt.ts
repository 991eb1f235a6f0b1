import * as z from 'zod';
import type { SystemPrompt } from '../../machines/conversation.js';
import { missingFrom, startOfOwnPrompt } from '../own-prompt.js';

export interface SystemPart {
  readonly type: 'text';
  readonly text: string;
  readonly metadata?: unknown;
}

export interface PromptFacts {
  /** The agent's own prompt, if it has one. */
  agentPrompt?: string;
  /** The ids of the skills that come with opencode. */
  builtinSkills: string[];
  /** The messages in which the host has told of changes to its instructions, such as an MCP server that came up late. */
  updates: string;
}

/** One system part holds all of opencode's instructions, and its metadata lists the text of each source. */
const sourcesSchema = z.object({
  experimental: z.object({ instructions: z.array(z.object({ key: z.string(), text: z.string() })) }),
});

const OWN_SOURCES = ['core/instructions', 'core/date', 'core/environment'];
const OWN_PARTS = /^# Your Model(\n- [^\n]*)+|^When you create a worktree outside [^\n]*?session's working directory\./;

/** Puts the hooks' text after opencode's own prompt, or in its place. Other plugins' parts and the listings stay. */
export function withPrompt<Part extends SystemPart>(
  system: Part[],
  { text, append }: SystemPrompt,
  known: PromptFacts,
): Part[] {
  const part = (text: string): Part => ({ type: 'text', text }) as Part;
  if (append) return [...system, part(text)];
  const base = indexOfBase(system, known);
  const changed = system.flatMap((each, index) => {
    if (index === base) return [part(replaced(each.text, text, known))];
    const kept = missingFrom(text, foreignTexts(each, known)).join('\n\n');
    return kept === each.text.trim() ? [each] : kept ? [part(kept)] : [];
  });
  return base === -1 ? [...changed, part(text)] : changed;
}

/** The Claude Agent provider reads no system parts. It reads a copy in `options`, made before any plugin's hook ran. */
export function updateClaudeAgentPrompt(
  options: Record<string, unknown>,
  system: SystemPart[],
  { text, append }: SystemPrompt,
): void {
  const { claudeCodeInstructions: copy } = options;
  if (typeof copy !== 'string') return;
  if (append) options.claudeCodeInstructions = [copy, text].filter(Boolean).join('\n\n');
  else
    Object.assign(options, {
      claudeCodeAgent: '',
      claudeCodeInstructions: system.map((part) => part.text).join('\n\n'),
    });
}

/** Finds the base prompt by its text, among the parts before the one that names the model. */
function indexOfBase(system: SystemPart[], { agentPrompt }: PromptFacts): number {
  const named = system.findIndex(({ text }) => text.startsWith('# Your Model'));
  const before = named === -1 ? system : system.slice(0, named);
  return before.findLastIndex(({ text }) =>
    agentPrompt ? text.includes(agentPrompt) : /opencode/i.test(text) && /^You are /m.test(text),
  );
}

function replaced(base: string, ours: string, { agentPrompt }: PromptFacts): string {
  const start = startOfOwnPrompt(base, agentPrompt);
  const after = agentPrompt ? base.slice(start + agentPrompt.length) : '';
  return [...missingFrom(ours, [base.slice(0, start)]), ours, ...missingFrom(ours, [after])].join('\n\n');
}

function foreignTexts({ text, metadata }: SystemPart, known: PromptFacts): string[] {
  const sources = sourcesSchema.safeParse(metadata).data?.experimental.instructions;
  if (!sources) return [text.replace(OWN_PARTS, '')];
  const rest = sources
    .filter((source) => isOwn(source, known))
    .reduce((left, own) => left.replace(own.text, '\0'), text);
  return rest.split('\0');
}

/**
 * Whether a source belongs to opencode's own prompt. A listing of skills or tools does if all that it lists is built
 * in, and no later message has added to it.
 */
function isOwn({ key, text }: { key: string; text: string }, { builtinSkills, updates }: PromptFacts): boolean {
  const listed = (pattern: RegExp): string[] => [...text.matchAll(pattern)].map(([, name = '']) => name);
  const isOnly = (names: string[], own: string[]): boolean =>
    names.length > 0 && names.every((name) => own.includes(name));
  if (key === 'core/skill-guidance' && !updates.includes('<skill>'))
    return isOnly(listed(/<id>(.*)<\/id>/g), builtinSkills);
  if (key === 'core/codemode' && !updates.includes('Code Mode'))
    return isOnly(listed(/^- (\S+) /gm), ['opencode']) && text.includes('catalog is complete');
  return OWN_SOURCES.includes(key);
}
