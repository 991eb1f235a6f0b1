import { accessSync, constants, existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, isAbsolute } from 'node:path';
import { effectsOf } from '../tool-call/effects.js';
import { absolute, attempt } from '../tool-call/paths.js';
import type { Command } from './command.js';

const INTERPRETER = /^(python[\d.]*|(ba|da|z)?sh|node|bun|deno|tsx|uv|ruby|perl|php)$/;
const SCRIPT = /\.(py|[cm]?[jt]s|(ba|z)?sh|rb|pl|php)$/;
/** A line with one of these may look for its script first, or find it elsewhere. */
const TAKES_CARE = /(^|[\s;&|(])(\[\[?|test|cd|pushd|which|type|command -v)\s|\|\||--(directory|cwd)/;
/** How Python and dash say that the script is missing. They then exit with 2, as a guard does that denies. */
const CANNOT_OPEN = /^\S+: (\d+: )?(can't open file '.*': \[Errno \d+\]|cannot open .*: No such file)/;

/** Whether an exit code of 2 came from an interpreter that had nothing to run. */
export function lacksItsScript(command: Command, stderr: string): boolean {
  if (CANNOT_OPEN.test(stderr)) return true;
  return scriptsOf(command).some(({ path }) => !existsSync(path) && stderr.includes(basename(path)));
}

/** What keeps a command from starting, as far as its text shows. `knowsFolder` is false if it runs in any session's project. */
export function scriptFaults(command: Command, knowsFolder: boolean): string[] {
  if (TAKES_CARE.test(command.text)) return [];
  return scriptsOf(command).flatMap(({ path, isProgram, isLocal }) => {
    if (isLocal && !knowsFolder) return [];
    if (!existsSync(path)) return `${path} does not exist`;
    const canRun = attempt(() => accessSync(path, constants.X_OK) ?? true);
    return isProgram && !canRun ? `${path} is not executable` : [];
  });
}

/** The files that a command starts, by themselves or through an interpreter. */
function scriptsOf({ text, args, folder }: Command): Array<{ path: string; isProgram: boolean; isLocal: boolean }> {
  const commands = args
    ? [[text, ...args]]
    : effectsOf({ tool: 'bash', args: { command: text }, directory: folder }).commands.map(({ words }) => words);
  return commands.flatMap(([program = '', ...rest]) => {
    const runsNoFile = !INTERPRETER.test(basename(program)) || rest.some((word) => /^-[a-z]?[cemp]$/.test(word));
    const script = runsNoFile ? undefined : rest.find((word) => !word.startsWith('-') && word !== 'run');
    const files = [
      ...(program.includes('/') ? [program] : []),
      ...(script && (SCRIPT.test(script) || script.includes('/')) ? [script] : []),
    ];
    return files.flatMap((word) => {
      const written = word.replace(/^\$\{?CLAUDE_PROJECT_DIR\b\}?/, '.').replace(/^(~|\$\{?HOME\b\}?)(?=\/)/, homedir);
      if (/[$`*?{:]/.test(written)) return [];
      return { path: absolute(folder, written), isProgram: word === program, isLocal: !isAbsolute(written) };
    });
  });
}
