import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { findProgram } from '../../support/find-program.js';
import { attempt } from '../tool-call/paths.js';
import { type Command, withProjectFolder } from './command.js';

const MOST_BYTES = 4_000_000;
/** A timer that is set for longer fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

export interface Outcome {
  /** The exit code, or the signal that ended it, or `timeout`. One that can't start has 127, as in a shell. */
  code: number | string;
  stdout: Buffer;
  stderr: Buffer;
}

interface Options {
  folder: string;
  seconds: number;
  input?: string;
  variables?: Record<string, string>;
  /** It is left to run, and counts as a success that says nothing. */
  isAsync?: boolean;
}

export function runCommand(command: Command, input: string, variables?: Record<string, string>): Promise<Outcome> {
  const { text, args, folder, env } = command;
  const argv = args ? [text, ...args].map((word) => withProjectFolder(word, folder)) : [shellPath(), '-c', text];
  return runProcess(argv, { ...command, input, variables: { ...env, ...variables, CLAUDE_PROJECT_DIR: folder } });
}

/** A settings file may change the PATH, so bash is looked up on the hook's own. */
export function shellPath(): string {
  return findProgram('bash') ?? findProgram('bash', { folders: ['/bin'] }) ?? '/bin/sh';
}

export async function runProcess([program = '', ...args]: string[], options: Options): Promise<Outcome> {
  const { folder, seconds, input = '', variables, isAsync } = options;
  const nothing = Buffer.alloc(0);
  const stdio = namelessFiles(input);
  try {
    const child = spawn(program, args, {
      cwd: folder,
      env: { ...process.env, ...variables, PWD: folder },
      stdio,
      detached: true,
    });
    const exited = once(child, 'exit');
    // A program that could not start has no id, and this then throws the cause.
    if (child.pid === undefined) await exited;
    if (isAsync) return { code: 0, stdout: nothing, stderr: nothing };
    const code = await endOf(Number(child.pid), exited, seconds);
    return { code, stdout: readBack(stdio[1]), stderr: readBack(stdio[2]) };
  } catch (error) {
    return { code: 127, stdout: nothing, stderr: Buffer.from(messageOf(error)) };
  } finally {
    for (const file of stdio) closeSync(file);
  }
}

/** A timeout ends the command with all that it has started. */
async function endOf(pid: number, exited: Promise<unknown[]>, seconds: number): Promise<number | string> {
  // If this hook is killed, as after an abort, the watcher reads the end of its input and kills the command too.
  const watcher = spawn('/bin/sh', ['-c', `read _ || kill -s KILL -- -${pid}`], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  let isLate = false;
  const timer = setTimeout(
    () => {
      isLate = true;
      attempt(() => process.kill(-pid, 'SIGKILL'));
    },
    Math.min(seconds * 1000, LONGEST_TIMER),
  );
  const [code, signal] = await exited;
  clearTimeout(timer);
  watcher.kill('SIGKILL');
  return isLate ? 'timeout' : ((code ?? signal) as number | string);
}

/** Input and output go through files, because a child that the command leaves behind would hold a pipe open. */
function namelessFiles(input: string): [stdin: number, stdout: number, stderr: number] {
  const folder = mkdtempSync(join(tmpdir(), 'evolve-claude-code-'));
  try {
    writeFileSync(join(folder, 'in'), input);
    return [
      openSync(join(folder, 'in'), 'r'),
      openSync(join(folder, 'out'), 'a+'),
      openSync(join(folder, 'err'), 'a+'),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function readBack(file: number): Buffer {
  const bytes = Buffer.alloc(Math.min(fstatSync(file).size, MOST_BYTES));
  return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, 0));
}
