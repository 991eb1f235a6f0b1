import { matches } from '../../support/wildcard.js';
import { shellEffects } from './shell/shell-effects.js';
import { argsOf, editToolWrites, folderOf, isShellTool, textOf } from './tools.js';
import type { Effects, SimpleCommand, ToolCall } from './types.js';

/** Says what a tool call does, on either major. It runs nothing, never throws, and ends within `shellLimits`. */
export function effectsOf(call: ToolCall): Effects {
  if (isShellTool(call.tool)) return shellEffects(textOf(argsOf(call).command), folderOf(call));
  return { commands: [], writes: editToolWrites(call), doubts: [] };
}

/** Whether a pattern such as `git push *` fits a command. The wildcards are those of opencode's permissions. */
export function commandMatches(pattern: string, command: SimpleCommand): boolean {
  return command.spellings.some((spelling) => matches(pattern, spelling));
}
