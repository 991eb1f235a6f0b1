import { isCompiled, namesIn, readLimited } from '../../support/files.js';
import { decodeText } from '../../support/text.js';
import { findHookFiles, hookPath } from '../../workspace/editable/find-hooks.js';
import { type Finding, warning } from './finding.js';

const LARGEST_SOURCE = 1024 * 1024;

/** Names from Claude Code's hook protocol that mean nothing in ours. */
const CLAUDE_CODE_NAMES =
  /\b(hook_event_name|hookSpecificOutput|permissionDecision|stop_hook_active|transcript_path|CLAUDE_PROJECT_DIR)\b/;
/** A field of that name is read from the input. A hook of ours may well have a variable that is called so. */
const CLAUDE_CODE_INPUT = /[.'"](tool_input|tool_response)\b/;
const EXITS_WITH_2 = /(\b|_)(exit|Exit|SystemExit)(\s+|\s*\(\s*|Code\s*=\s*)2\b/;

/** For each file of an OpenClaw workspace, where its content goes here. */
const OPENCLAW_FILES: Record<string, string> = {
  'HEARTBEAT.md': 'prompts/heartbeat.md',
  'SOUL.md': 'prompts/preamble.md',
  'IDENTITY.md': 'prompts/preamble.md',
  'USER.md': 'prompts/preamble.md',
};

/** Finds what was written for another agent's conventions, and so has no effect here. */
export function checkForeignFiles(root: string): Finding[] {
  const hooks = findHookFiles(root).flatMap(({ file }) => claudeCodeHook(file, sourceOf(hookPath(root, file))) ?? []);
  return [...hooks, ...[openClawLayout(root) ?? []].flat()].map(warning);
}

/** Says what to do about OpenClaw's files in a folder, if it has any that no hook reads. */
export function openClawLayout(root: string): string | undefined {
  const sources = findHookFiles(root).map(({ file }) => sourceOf(hookPath(root, file)));
  const found = namesIn(root).filter(
    (name) => Object.hasOwn(OPENCLAW_FILES, name) && !sources.some((source) => source.includes(name)),
  );
  if (found.length === 0) return undefined;
  const moves = found.map((name) => `${name} to ${OPENCLAW_FILES[name]}`).join(', ');
  return `This folder is laid out for OpenClaw, whose files are ignored here. Move the text of ${moves}.`;
}

function claudeCodeHook(file: string, source: string): string | undefined {
  const code = source.replace(/^\s*(#|\/\/).*/gm, '');
  // Every hook of ours that does more than the default answers `discover`, or reads its stage from the arguments.
  const knowsOurStages = /\b(discover|tool_before|before_tool|mutate_request|observe_message|execute_tool)\b/.test(
    code,
  );
  // An adapter speaks both protocols: it runs the hooks that Claude Code's settings name.
  if (knowsOurStages && source.includes('settings.local.json')) return undefined;
  const name = (CLAUDE_CODE_NAMES.exec(code) ?? (knowsOurStages ? null : CLAUDE_CODE_INPUT.exec(code)))?.[1];
  const blocksByCode = EXITS_WITH_2.test(code) && (name !== undefined || !knowsOurStages);
  if (!name && !blocksByCode) return undefined;
  const signs = [name && `uses ${name}`, blocksByCode && 'exits with code 2'].filter(Boolean).join(' and ');
  return [
    `hooks/${file} looks written for Claude Code: it ${signs}. Those events never fire here, and exit code 2 is a crash.`,
    'Take the stage from the first argument. To block a call, answer tool_before (its input has "tool" and "args") with {"deny": "why"}, and exit with 0.',
    'Or keep it unchanged in .claude/settings.json, and run `opencode-evolve add claude-code`.',
  ].join('\n');
}

/** Gives no text for a file that is compiled, very large or unreadable. */
function sourceOf(path: string): string {
  try {
    const bytes = readLimited(path, LARGEST_SOURCE);
    return isCompiled(bytes) ? '' : decodeText(bytes).text;
  } catch {
    return '';
  }
}
