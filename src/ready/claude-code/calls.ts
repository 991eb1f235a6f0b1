/** Translates opencode's tool calls into Claude Code's, and back. */

import { isDeepStrictEqual } from 'node:util';
import { patchSections } from '../tool-call/patch.js';
import { absolute } from '../tool-call/paths.js';
import { argsOf, folderOf, isPatchTool, pathsOf, textOf } from '../tool-call/tools.js';
import type { ToolCall } from '../tool-call/types.js';
import { isObject, type Json } from './json.js';

/** A tool call, as Claude Code would have made it. */
export interface Call {
  /** The names by which a matcher may know the tool. The first is the usual one. */
  names: string[];
  input: Json;
  id?: string;
  /** Where it runs. */
  folder: string;
}

const FILE = { filePath: 'file_path', path: 'file_path' };

/** For each tool of opencode 1 and 2: its names in Claude Code, and the arguments that are named otherwise there. */
export const TOOLS = new Map<string, [names: string[], renamed?: Record<string, string>]>([
  ['bash', [['Bash']]],
  ['shell', [['Bash'], { background: 'run_in_background' }]],
  ['read', [['Read'], FILE]],
  ['write', [['Write'], FILE]],
  ['edit', [['Edit'], { ...FILE, oldString: 'old_string', newString: 'new_string', replaceAll: 'replace_all' }]],
  ['glob', [['Glob']]],
  ['grep', [['Grep'], { include: 'glob' }]],
  ['webfetch', [['WebFetch']]],
  ['websearch', [['WebSearch']]],
  ['task', [['Agent', 'Task']]],
  ['subagent', [['Agent', 'Task'], { agent: 'subagent_type', background: 'run_in_background' }]],
  ['todowrite', [['TodoWrite']]],
  ['question', [['AskUserQuestion']]],
  ['skill', [['Skill'], { name: 'skill', id: 'skill' }]],
]);

/** Gives one call for most tools, and one for each file of a patch. */
export function callsOf(given: ToolCall, id?: string): Call[] {
  const { tool } = given;
  const args = argsOf(given);
  const call = (names: string[], input: Json): Call => ({ names, input, id, folder: folderOf(given) });
  if (isPatchTool(tool)) {
    const files = patchCalls(textOf(args.patchText), given.directory).map(([name, input]) => call([name], input));
    return files.length > 0 ? files : [call([tool], args)];
  }
  const [names = [tool, ...mcpNames(tool)], renamed = {}] = TOOLS.get(tool) ?? [];
  const entries = Object.entries(args);
  const translated = entries.flatMap(([key, value]) => (Object.hasOwn(renamed, key) ? [[renamed[key], value]] : []));
  const input = Object.fromEntries([...entries.filter(([key]) => !Object.hasOwn(renamed, key)), ...translated]);
  const paths = 'path' in renamed ? pathsOf(given) : [];
  return paths.length > 0 ? paths.map((path) => call(names, { ...input, file_path: path })) : [call(names, input)];
}

/** An MCP tool is called `server_tool` here, and either name may have underscores of its own. */
function mcpNames(tool: string): string[] {
  const gaps = tool.startsWith('evolve_') ? [] : [...tool.matchAll(/_/g)];
  return gaps.map(({ index }) => `mcp__${tool.slice(0, index)}__${tool.slice(index + 1)}`);
}

/** Gives a Write for each file that a patch makes, and an Edit for each that it changes, moves away or deletes. */
function patchCalls(patch: string, directory: string): Array<[name: string, input: Json]> {
  return patchSections(patch).map((section, index, all) => {
    const next = all[index + 1];
    const { before, after } = next?.action === 'Move to' ? next : section;
    const file_path = absolute(directory, section.path);
    return section.action === 'Add File' || section.action === 'Move to'
      ? ['Write', { file_path, content: `${after.join('\n')}\n` }]
      : ['Edit', { file_path, old_string: before.join('\n'), new_string: after.join('\n'), replace_all: false }];
  });
}

/** The arguments in a command's `updatedInput` that differ from the call's. */
export function changesOf(call: Call, updated: Json): Json {
  return Object.fromEntries(
    Object.entries(updated).filter(([key, value]) => !isDeepStrictEqual(value ?? null, call.input[key] ?? null)),
  );
}

/** Gives a call's own arguments, with the changes that a command has made to Claude Code's. */
export function toOpencode(tool: string, args: Json, changes: Json): Json {
  const renamed = Object.entries(TOOLS.get(tool)?.[1] ?? {});
  // Where the majors differ, the call's own key counts.
  const back = new Map(
    [...renamed, ...renamed.filter(([ours]) => ours in args)].map(([ours, theirs]) => [theirs, ours]),
  );
  return {
    ...args,
    ...Object.fromEntries(Object.entries(changes).map(([key, value]) => [back.get(key) ?? key, value])),
  };
}

/** A tool's text as a `tool_response`. */
export function responseOf({ names: [name], input }: Call, text: string): Json {
  const filePath = input.file_path;
  if (name === 'Bash') return { stdout: text, stderr: '', interrupted: false, isImage: false };
  if (name === 'Read') return { type: 'text', file: { filePath, content: text } };
  return name === 'Write' || name === 'Edit' ? { filePath, success: true } : { result: text };
}

/** The text of a response that a command has replaced. One of an unknown shape is given as JSON, never passed over. */
export function textOfResponse(response: unknown): string {
  if (typeof response === 'string') return response;
  if (Array.isArray(response)) return response.map(textOfResponse).join('\n');
  if (!isObject(response)) return JSON.stringify(response);
  if (typeof response.stdout === 'string') return [response.stdout, response.stderr].filter(Boolean).join('\n');
  const inner =
    (isObject(response.file) ? response.file.content : undefined) ??
    response.result ??
    response.content ??
    response.text;
  return inner === undefined ? JSON.stringify(response) : textOfResponse(inner);
}
