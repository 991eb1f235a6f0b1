import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { backgroundTimeout } from '../../support/timers.js';

/** Keeps the last line that it is given, and ends those process groups when its stdin closes. */
const SCRIPT = `
trap '' HUP INT TERM
while read -r line; do groups=$line; done
[ -n "$groups" ] || exit 0
for group in $groups; do kill -s TERM -- "-$group"; done
sleep 1
for group in $groups; do kill -s KILL -- "-$group"; done
`;

/** The shell stays this long after the last program, to serve the next ones of the same turn. */
const LINGER = 3000;

let reaper: ChildProcess | undefined;
let dismissal: NodeJS.Timeout | undefined;

/**
 * Names the process groups that must not outlive this process. One that is killed can't end them itself, so a shell
 * does, whose pipe the system closes. Never throws: hooks run without it where it can't be started.
 */
export function reapAtDeath(groups: number[]): void {
  clearTimeout(dismissal);
  if (groups.length === 0) dismissal = backgroundTimeout(dismiss, LINGER);
  try {
    if (groups.length > 0) reaper ??= startReaper();
    reaper?.stdin?.write(`${groups.join(' ')}\n`);
  } catch {
    reaper = undefined;
  }
}

function dismiss(): void {
  reaper?.stdin?.end();
  reaper = undefined;
}

function startReaper(): ChildProcess {
  const child = spawn('/bin/sh', ['-c', SCRIPT, 'opencode-evolve-reaper'], {
    cwd: '/',
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const forget = (): void => {
    if (reaper === child) reaper = undefined;
  };
  child.on('error', forget).on('exit', forget).unref();
  child.stdin?.on('error', forget);
  (child.stdin as Partial<Socket> | null)?.unref?.();
  return child;
}
