import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';

/** Keeps the last line that it is given, and ends those process groups when its stdin closes. */
const SCRIPT = `
trap '' HUP INT TERM
while read -r line; do groups=$line; done
[ -n "$groups" ] || exit 0
for group in $groups; do kill -s TERM -- "-$group"; done
sleep 1
for group in $groups; do kill -s KILL -- "-$group"; done
`;

let reaper: ChildProcess | undefined;

/**
 * Names the process groups that must not outlive this process. One that is killed can't end them itself, so a shell
 * does, whose pipe the system closes. Never throws: hooks run without it where it can't be started.
 */
export function reapAtDeath(groups: number[]): void {
  try {
    if (groups.length > 0) reaper ??= startReaper();
    reaper?.stdin?.write(`${groups.join(' ')}\n`);
  } catch {
    reaper = undefined;
  }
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
