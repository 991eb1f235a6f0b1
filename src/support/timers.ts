/** Longer delays overflow `setTimeout`, which then fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** `setTimeout` for any delay, which does not keep the process alive. */
export function backgroundTimeout(callback: () => void, delay: number): NodeJS.Timeout {
  return setTimeout(callback, Math.min(delay, LONGEST_DELAY)).unref();
}

/** The clock of every running machine, so that a waiting machine never keeps opencode from exiting. */
export const backgroundClock = { setTimeout: backgroundTimeout, clearTimeout };
