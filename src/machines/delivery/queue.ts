const FIRST_WAIT = 5000;
const LONGEST_WAIT = 15 * 60_000;
/**
 * A hook gets no more reports than this in one run, so that it ends within its time limit even if each takes a second.
 */
const MOST_AT_ONCE = 20;
/**
 * After this many failures in a row, reports are tried one at a time. One bad report must not hold the others back for
 * good.
 */
const ALONE_AFTER = 5;

/** The reports that one hook has still to take. */
export interface Queue {
  file: string;
  version: string;
  /** The ids of the reports, the oldest first. */
  ids: string[];
  /** How often the hook has failed in a row. */
  failures: number;
  retryAt: number;
}

export interface Outlook {
  now: number;
  queues: Queue[];
}

/** One run of one hook. */
export interface Attempt {
  file: string;
  version: string;
  ids: string[];
  /** Counts the attempts since the hook's last good run, from 1. */
  number: number;
  /** How long the next attempt waits if this one fails. */
  wait: number;
}

/** Gives the milliseconds until the first queue is due, or `Infinity` if there is none. */
export function untilDue({ now, queues }: Outlook): number {
  return Math.min(...queues.map((queue) => waitOf(queue, now)));
}

/** Chooses the due hook that has failed least, so that a working hook does not wait for one that hangs. */
export function nextAttempt({ now, queues }: Outlook): Attempt | null {
  const [queue] = queues.filter((each) => waitOf(each, now) === 0).sort((a, b) => a.failures - b.failures);
  if (!queue) return null;
  const { file, version, ids, failures } = queue;
  const turn = (failures - ALONE_AFTER) % ids.length;
  return {
    file,
    version,
    ids: failures < ALONE_AFTER ? ids.slice(0, MOST_AT_ONCE) : ids.slice(turn, turn + 1),
    number: failures + 1,
    wait: Math.min(FIRST_WAIT * 2 ** failures, LONGEST_WAIT),
  };
}

function waitOf({ retryAt }: Queue, now: number): number {
  // A retry that is further off than the longest wait was set by a clock that has been put back since.
  return retryAt - now > LONGEST_WAIT ? 0 : Math.max(retryAt - now, 0);
}
