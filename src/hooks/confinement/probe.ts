import { spawnSync } from 'node:child_process';
import { findProgram } from '../../support/find-program.js';
import { oneLine } from '../../support/strings.js';

/** Every namespace is the sandbox's own, root keeps no capability, and all in it ends with the process that we start. */
export const ISOLATION = ['--unshare-all', '--cap-drop', 'ALL', '--die-with-parent'];

/** A failure is believed for this many milliseconds, so that hooks run again soon after the owner has mended it. */
const RETRY_AFTER = 5000;

export type Bubblewrap = { path: string; problem?: undefined } | { problem: string };

let known: { found: Bubblewrap; path?: string; time: number } | undefined;

/** Finds bubblewrap on the PATH and tries it. A `problem` says what to install or allow. */
export function findBubblewrap(): Bubblewrap {
  const path = findProgram('bwrap');
  if (!known || known.path !== path || (known.found.problem && Date.now() - known.time > RETRY_AFTER))
    known = { found: tryBubblewrap(path), path, time: Date.now() };
  return known.found;
}

/** The strictest level that works on this machine. */
export async function chooseConfinement(): Promise<{ level: 'full' | 'environment'; advice?: string }> {
  const { problem } = findBubblewrap();
  if (!problem) return { level: 'full' };
  const sequel = process.platform === 'linux' ? ' Then set "confine": "full".' : '';
  return {
    level: 'environment',
    advice: `Hooks lose your variables, but can reach your files and the network: ${problem}${sequel}`,
  };
}

function tryBubblewrap(path: string | undefined): Bubblewrap {
  if (process.platform !== 'linux') return { problem: 'bubblewrap works only on Linux.' };
  if (!path) return { problem: 'bubblewrap is not installed. Install it, as with `sudo apt install bubblewrap`.' };
  const view = ['--ro-bind', '/', '/', '--proc', '/proc', '--dev', '/dev'];
  const { status, stderr, error } = spawnSync(path, [...ISOLATION, ...view, '/bin/sh', '-c', ':'], {
    env: {},
    timeout: 10_000,
    encoding: 'utf8',
  });
  if (status === 0) return { path };
  const cause = oneLine(stderr || error?.message || `it exited with code ${status}`);
  return {
    problem:
      `bubblewrap does not work here (${cause}). It needs user namespaces. On Ubuntu, allow them for bwrap with an AppArmor ` +
      'profile, or for all with `sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0`. A container must allow them too.',
  };
}
