import { existsSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { messageOf } from '../../support/errors.js';
import { decodeText } from '../../support/text.js';
import { absolute, attempt, realPathOf } from '../tool-call/paths.js';
import { type Command, EVENTS, readCommand } from './command.js';
import { isObject, type Json, objectIn } from './json.js';

/** A project's commands run only if its folder is a line of this file. */
export const PROJECTS = 'config/claude-code-projects.txt';

export interface SettingsFile {
  path: string;
  /** The commands of the user's own file run in each session's project. */
  isUsers: boolean;
  commands: Command[];
  /** What Claude Code would run, and this hook does not. */
  leftOut: string[];
  /** The mistakes in it. */
  faults: string[];
  /** It can't be read, and may have hooks for PreToolUse. */
  hasLostGuards: boolean;
  disablesAll?: boolean;
}

export function listedProjects(workspace: string): string[] {
  const text = attempt(() => decodeText(readFileSync(join(workspace, PROJECTS))).text) ?? '';
  const lines = text.split('\n').map((line) => line.trim().replace(/^["']+|["']+$/g, ''));
  return lines.filter((line) => line && !line.startsWith('#')).map((line) => realPathOf(absolute(workspace, line)));
}

/** Gives the user's settings, whose commands run in `project`, and then those of each folder. */
export function settingsFiles(project: string, folders: string[]): SettingsFile[] {
  const users = realPathOf(join(process.env.CLAUDE_CONFIG_DIR || join(homedir(), '.claude'), 'settings.json'));
  const places = new Map([[users, project]]);
  for (const folder of folders) {
    for (const name of ['settings.json', 'settings.local.json']) {
      const path = join(folder, '.claude', name);
      if (existsSync(path) && !places.has(realPathOf(path))) places.set(realPathOf(path), folder);
    }
  }
  const present = [...places].filter(([path]) => attempt(() => statSync(path).isFile()));
  return present.map(([path, folder]) => ({ ...readSettings(path, folder), isUsers: path === users }));
}

function readSettings(path: string, folder: string): SettingsFile {
  const file: SettingsFile = { path, isUsers: false, commands: [], leftOut: [], faults: [], hasLostGuards: false };
  let text: string | undefined;
  try {
    text = decodeText(readFileSync(path)).text;
    const settings = checked(parseJson(text), 'it');
    const variables = Object.entries(checked(settings.env || {}, '"env"'));
    const env = Object.fromEntries(variables.map(([name, value]) => [name, String(value)]));
    for (const [event, groups] of Object.entries(checked(settings.hooks || {}, '"hooks"'))) {
      addEvent(file, event, [groups].flat(), { folder, env });
    }
    return { ...file, disablesAll: settings.disableAllHooks == null ? undefined : Boolean(settings.disableAllHooks) };
  } catch (error) {
    const hasLostGuards = text?.replaceAll('\0', '').includes('PreToolUse') ?? true;
    return { ...file, faults: [`${path} can't be read, so its hooks don't run: ${messageOf(error)}.`], hasLostGuards };
  }
}

/** A mistake costs only its own entry. */
function addEvent(file: SettingsFile, name: string, groups: unknown[], place: Pick<Command, 'folder' | 'env'>): void {
  const event = EVENTS.find((each) => each === name);
  if (!event) {
    if (groups.length > 0) file.leftOut.push(`the event ${name} is not run.`);
    return;
  }
  const addFault = (cause: string) => file.faults.push(`In ${file.path}, an entry of ${event} does not run: ${cause}.`);
  for (const { hooks, matcher } of groups.map(objectIn)) {
    if (!Array.isArray(hooks)) addFault('it must be an object whose "hooks" is a list');
    for (const given of Array.isArray(hooks) ? hooks : []) {
      try {
        const entry = checked(given, 'each hook');
        const obstacle = whyLeftOut(entry);
        if (obstacle) file.leftOut.push(`a hook of ${event} is not run, since ${obstacle}.`);
        else file.commands.push(readCommand(entry, matcher || '*', { ...place, event }));
      } catch (error) {
        addFault(messageOf(error));
      }
    }
  }
}

function whyLeftOut({ type = 'command', shell = 'bash', args }: Json): string | undefined {
  if (type !== 'command') return `its type is "${type}" and not "command"`;
  return shell === 'bash' || args ? undefined : `its shell is ${shell}`;
}

/** Claude Code takes strict JSON. Node's own error does not say on which line the mistake is. */
function parseJson(text: string): unknown {
  const errors: ParseError[] = [];
  const value: unknown = parse(text, errors, { disallowComments: true, allowEmptyContent: true });
  const [first] = errors;
  if (!first) return value ?? {};
  throw new Error(
    `line ${text.slice(0, first.offset).split('\n').length} is not valid JSON (${printParseErrorCode(first.error)})`,
  );
}

function checked(value: unknown, what: string): Json {
  if (!isObject(value)) throw new Error(`${what} must be an object`);
  return value;
}
