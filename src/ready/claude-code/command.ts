import { statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { attempt } from '../tool-call/paths.js';
import { type Condition, parseCondition } from './condition.js';
import type { Json } from './json.js';

export const TOOL_EVENTS = ['PreToolUse', 'PermissionRequest', 'PostToolUse', 'PostToolUseFailure'] as const;
export const EVENTS = [...TOOL_EVENTS, 'SessionStart', 'UserPromptSubmit', 'Stop', 'PreCompact'] as const;
export type EventName = (typeof EVENTS)[number];

/** One hook of the type `command`. */
export interface Command {
  event: EventName;
  matcher: string;
  pattern: RegExp;
  condition?: Condition;
  text: string;
  /** With these, `text` is a program, and no shell is used. */
  args?: string[];
  /** Where it runs, which is also its CLAUDE_PROJECT_DIR. */
  folder: string;
  env: Record<string, string>;
  seconds: number;
  isAsync: boolean;
  blocksOnFailure: boolean;
}

/** Reads an entry of the settings, and throws an error that says what is wrong with it. */
export function readCommand(entry: Json, matcher: unknown, place: Pick<Command, 'event' | 'folder' | 'env'>): Command {
  const { command: text, args, timeout } = entry;
  const [condition, seconds] = [entry.if || '', Number(timeout || (place.event === 'UserPromptSubmit' ? 30 : 600))];
  if (typeof text !== 'string') throw new Error('"command" must be a string');
  if (typeof matcher !== 'string') throw new Error('"matcher" must be a string');
  if (typeof condition !== 'string') throw new Error('"if" must be a string');
  if (!(seconds > 0)) throw new Error('"timeout" must be a number of seconds');
  if (args && !Array.isArray(args)) throw new Error('"args" must be a list');
  return {
    ...place,
    matcher,
    pattern: patternOf(matcher),
    condition: parseCondition(condition),
    text,
    args: Array.isArray(args) ? args.map(String) : undefined,
    seconds,
    isAsync: Boolean(entry.async || entry.asyncRewake),
    blocksOnFailure: entry.onFailure === 'block',
  };
}

/** A matcher is a list of exact names, or else a regular expression that may match anywhere. */
function patternOf(matcher: string): RegExp {
  if (matcher === '*') return /^/;
  try {
    return new RegExp(/^[\w\s,|-]+$/.test(matcher) ? `^(${namesIn(matcher).join('|')})$` : matcher);
  } catch (error) {
    throw new Error(`the matcher "${matcher}" is no regular expression: ${messageOf(error).split(': ').at(-1)}`);
  }
}

export const namesIn = (matcher: string): string[] => matcher.split(/[,|]/).map((name) => name.trim());

export function describe({ event, matcher, condition, text, args = [] }: Command): string {
  return `${event}${matcher === '*' ? '' : ` [${matcher}]`}${condition ? ` if ${condition.text}` : ''}: ${[text, ...args].join(' ')}`;
}

/** The same command runs once, however many files have it, unless it names each folder's own script. */
export function identityOf({ text, args, folder }: Command): string {
  const words = [...text.split(/[\s"']+/), ...(args ?? [])].filter((word) => !word.startsWith('/'));
  const isLocal = words.some(
    (word) => word.includes('CLAUDE_PROJECT_DIR') || attempt(() => statSync(join(folder, word)).isFile()),
  );
  return JSON.stringify([text, args, isLocal && folder]);
}

export const withProjectFolder = (word: string, folder: string): string =>
  word.replace(/\$\{CLAUDE_PROJECT_DIR\}/g, () => folder);
