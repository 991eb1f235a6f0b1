import { readdirSync, readFileSync } from 'node:fs';
import { execaSync } from 'execa';
import { INSIDE } from '../hooks/nesting.js';

/** The options of either major that may stand before a command, and take the next word as their value. */
const TAKES_VALUE =
  /^(-[ms]|--(log-?level|port|hostname|mdns-?domain|cors|model|session|prompt|agent|replay-?limit|server|completions))$/i;

/**
 * Whether this process serves an `opencode run`. On OpenCode 2 the run is our parent process, which talks to us over
 * stdio.
 */
export function isRunCommand(): boolean {
  return commandOf(process.argv.includes('--stdio') ? parentArguments() : process.argv.slice(2)) === 'run';
}

export function commandOf(args: string[]): string | undefined {
  const isValue = (arg: string, before = ''): boolean =>
    TAKES_VALUE.test(before) || (before.startsWith('-') && /^(true|false)$/.test(arg));
  return args.find((arg, index) => !arg.startsWith('-') && !isValue(arg, args[index - 1]));
}

/**
 * Lists the `opencode run` processes that a hook has started and that hand their message to a server. It needs /proc.
 */
export function nestedRuns(): Array<{ pid: string; args: string[]; mark: string }> {
  return orNone(() => readdirSync('/proc')).flatMap((pid) => {
    const [program = '', ...args] = /^\d+$/.test(pid) ? wordsOf(pid, 'cmdline') : [];
    if (!program.includes('opencode') || commandOf(args) !== 'run' || args.includes('--standalone')) return [];
    const mark = wordsOf(pid, 'environ').find((entry) => entry.startsWith(`${INSIDE}=`));
    return mark ? [{ pid, args, mark: mark.slice(INSIDE.length + 1) }] : [];
  });
}

function parentArguments(): string[] {
  const pid = String(process.ppid);
  if (process.platform === 'linux') return wordsOf(pid, 'cmdline').slice(1);
  return orNone(() => execaSync('ps', ['-o', 'args=', '-p', pid]).stdout.split(' ')).slice(1);
}

function wordsOf(pid: string, file: 'cmdline' | 'environ'): string[] {
  return orNone(() => readFileSync(`/proc/${pid}/${file}`, 'utf8').split('\0').filter(Boolean));
}

/** Reading about a process fails when it has ended, or belongs to another user. */
function orNone(read: () => string[]): string[] {
  try {
    return read();
  } catch {
    return [];
  }
}
