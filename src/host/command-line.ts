import { readdirSync, readFileSync } from 'node:fs';
import { execaSync } from 'execa';
import { INSIDE } from '../hooks/running/nesting.js';

/** The options of either major, before a command or after `run`, that take the next word as their value. */
const TAKES_VALUE =
  /^(-[msf]|--(log-?level|port|hostname|mdns-?domain|cors|model|session|prompt|agent|replay-?limit|server|completions|format|file|title))$/i;
/** With one of these, a run's message goes to another server than the service, or to a session that may be someone's. */
const GOES_ELSEWHERE = /^(-[cs]|--(standalone|server|continue|session))(=|$)/;

export interface NestedRun {
  pid: string;
  /** The text that its arguments make. It is empty if the whole message comes from stdin. */
  message: string;
  /** The workspaces whose hook started it. */
  mark: string;
}

/** Whether this process serves an `opencode run`. On OpenCode 2 the run is our parent process, which talks to us over stdio. */
export function isRunCommand(): boolean {
  return commandOf(process.argv.includes('--stdio') ? parentArguments() : process.argv.slice(2)) === 'run';
}

export function commandOf(args: string[]): string | undefined {
  return positionalsOf(args)[0];
}

/** Joins the words after `run` as OpenCode 2 does. */
export function messageOfRun(args: string[]): string {
  const words = positionalsOf(args).slice(1);
  return words.map((word) => (word.includes(' ') ? `"${word.replaceAll('"', '\\"')}"` : word)).join(' ');
}

/** Lists the `opencode run` processes that a hook has started and that make a new session in the service. It needs /proc. */
export function nestedRuns(): NestedRun[] {
  return orNone(() => readdirSync('/proc')).flatMap((pid) => {
    const [program = '', ...args] = /^\d+$/.test(pid) ? wordsOf(pid, 'cmdline') : [];
    if (!program.includes('opencode') || commandOf(args) !== 'run') return [];
    const mark = wordsOf(pid, 'environ').find((entry) => entry.startsWith(`${INSIDE}=`));
    if (!mark || args.some((arg) => GOES_ELSEWHERE.test(arg))) return [];
    return [{ pid, message: messageOfRun(args), mark: mark.slice(INSIDE.length + 1) }];
  });
}

/**
 * Splits a command line from `ps`, which joins the words with spaces and quotes none. The path of the `program` may have
 * spaces. So may the text after `--prompt`, which only the TUI takes, so no command can follow it.
 */
export function argumentsIn(line: string, program: string): string[] {
  // macOS names the program by its whole path, and the BSDs by its last part.
  const start = line.startsWith(program) ? 0 : `${line} `.indexOf(`/${program} `);
  const rest = line.slice(line.indexOf(program, start) + program.length);
  return rest
    .replace(/ --prompt[ =].*/s, '')
    .split(' ')
    .slice(1)
    .filter(Boolean);
}

function positionalsOf(args: string[]): string[] {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const isValue = (arg: string, before = ''): boolean =>
    TAKES_VALUE.test(before) || (before.startsWith('-') && /^(true|false)$/.test(arg));
  const beforeEnd = args.slice(0, end).filter((arg, index) => !arg.startsWith('-') && !isValue(arg, args[index - 1]));
  return [...beforeEnd, ...args.slice(end + 1)];
}

function parentArguments(): string[] {
  const pid = String(process.ppid);
  if (process.platform === 'linux') return wordsOf(pid, 'cmdline').slice(1);
  const ps = (field: string): string => execaSync('ps', ['-ww', '-o', `${field}=`, '-p', pid]).stdout.trim();
  return orNone(() => argumentsIn(ps('args'), ps('comm')));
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
