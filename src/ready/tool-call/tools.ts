import { patchWrites } from './patch.js';
import { absolute } from './paths.js';
import type { Change, FileWrite, ToolCall } from './types.js';

// In each pair, the first is opencode 1's name and the second is OpenCode 2's.
export const isShellTool = (tool: string): boolean => tool === 'bash' || tool === 'shell';
export const isPatchTool = (tool: string): boolean => tool === 'apply_patch' || tool === 'patch';
const PATH_KEYS = ['filePath', 'path'];

/** A call's arguments. The model may have sent anything. */
export function argsOf({ args }: ToolCall): Record<string, unknown> {
  return typeof args === 'object' && args !== null && !Array.isArray(args) ? (args as Record<string, unknown>) : {};
}

/** The folder in which a call runs: a shell's `workdir`, or else the session's. */
export function folderOf(call: ToolCall): string {
  return isShellTool(call.tool) ? absolute(call.directory, textOf(argsOf(call).workdir)) : call.directory;
}

/** The file of a `read`, `write` or `edit`. Each major ignores the other's key, so if the model gives both, both count. */
export function pathsOf(call: ToolCall): string[] {
  const paths = PATH_KEYS.map((key) => argsOf(call)[key]).filter((path) => typeof path === 'string');
  return [...new Set(paths.map((path) => absolute(call.directory, path)))];
}

/** What a call of `write`, `edit` or the patch tool writes. Any other tool gives nothing. */
export function editToolWrites(call: ToolCall): FileWrite[] {
  const { content, oldString, newString, replaceAll, patchText } = argsOf(call);
  const toEachPath = (change: Change): FileWrite[] => pathsOf(call).map((path) => ({ path, by: 'tool', change }));
  if (isPatchTool(call.tool)) return patchWrites(textOf(patchText), call.directory);
  if (call.tool === 'write') return toEachPath({ kind: 'replace', text: textOf(content) });
  if (call.tool !== 'edit') return [];
  return toEachPath({
    kind: 'edit',
    before: textOf(oldString),
    after: textOf(newString),
    everywhere: Boolean(replaceAll),
  });
}

export const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');
