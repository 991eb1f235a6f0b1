const FIRST_WAIT = 5000;
const LONGEST_WAIT = 15 * 60_000;
/** So that a hook that takes a second for each report ends within its time limit. */
const MOST_AT_ONCE = 20;
/** After so many failures in a row, the cause may be one report, which must not hold back the others for good. */
const ALONE_AFTER = 5;

/** The reports that one hook has still to take. */
export interface Queue {
  file: string;
  version: string;
  /** The oldest first. */
  ids: string[];
  /** In a row. */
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
  /** From 1, since the hook's last good run. */
  number: number;
  /** How long the next one waits, if this one fails. */
  wait: number;
}

/** How long until the first queue is due. Infinite if there is none. */
export function untilDue({ now, queues }: Outlook): number {
  return Math.min(...queues.map((queue) => waitOf(queue, now)));
}

/** For the due hook that has failed least, so that a working one does not wait for one that hangs. */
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
  // Further off than any wait, it was set by a clock that has been put back since.
  return retryAt - now > LONGEST_WAIT ? 0 : Math.max(retryAt - now, 0);
}
