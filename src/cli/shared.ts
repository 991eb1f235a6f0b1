import { Command, InvalidArgumentError } from 'commander';
import { plainJson, plainText } from '../support/plain-text.js';
import { isWorkspace, locateWorkspace, notAWorkspace } from '../workspace/locate.js';
import { Log } from '../workspace/log.js';
import { Workspace } from '../workspace/workspace.js';

export interface CommonOptions {
  workspace?: string;
  json?: boolean;
}

/** A command that works on a workspace, and whose output is data. */
export function workspaceCommand(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .option('-w, --workspace <dir>', 'the workspace (default: $OPENCODE_EVOLVE_WORKSPACE, else ~/workspace)')
    .option('--json', 'print JSON');
}

/** Opens the workspace with a log that is not written to disk, since the debug log is the plugin's own record. */
export function openWorkspace({ workspace }: CommonOptions): Workspace {
  const root = locateWorkspace(workspace);
  if (!isWorkspace(root)) throw new Error(notAWorkspace(root));
  return new Workspace(root, new Log(root, false));
}

export function print(...lines: string[]): void {
  printColoured(...lines.map(printable));
}

/** Prints escape sequences as they are, so any text of others in `lines` must have been made `printable` first. */
export function printColoured(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(''));
}

export function printJson(value: unknown): void {
  process.stdout.write(`${plainJson(value, 2)}\n`);
}

/** Keeps text from hooks from steering the terminal. */
export const printable = plainText;

/** Makes the parser for an option that takes a number from 0 up to `most`. */
export function amount(most = Number.MAX_SAFE_INTEGER): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (value >= 0 && value <= most) return value;
    throw new InvalidArgumentError(`Expected a number from 0${most === Number.MAX_SAFE_INTEGER ? '' : ` to ${most}`}.`);
  };
}
