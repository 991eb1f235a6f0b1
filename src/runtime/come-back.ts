import type { Host } from '../host/host.js';
import { statOf } from '../support/files.js';
import { backgroundTimeout } from '../support/timers.js';

/** An opencode that is exiting is gone after this many milliseconds. */
const AFTER = 2000;
const TRIES = 5;

interface Absence {
  /** When the heartbeat that was unloaded had started. */
  since?: number;
  timer: NodeJS.Timeout;
}

let absence: Absence | undefined;

/**
 * OpenCode 2 unloads a directory that has had no session activity for a while, and with the last one the heartbeat.
 * It does not say why it unloads, so it is asked for the directory again. One that is exiting does not answer.
 */
export function comeBack(host: Host, root: string, since: number | undefined, tries = TRIES): void {
  const timer = backgroundTimeout(
    () => {
      if (tries > 1) comeBack(host, root, since, tries - 1);
      else absence = undefined;
      host.visit(statOf(host.directory) ? host.directory : root).catch(() => {});
    },
    AFTER * 3 ** (TRIES - tries),
  );
  absence = { since, timer };
}

/**
 * Gives the time at which the unloaded heartbeat had started, if there was one, so that the new one does not wait as it
 * would after a real start.
 */
export function noteReturn(): number | undefined {
  const { since, timer } = absence ?? {};
  clearTimeout(timer);
  absence = undefined;
  return since;
}
