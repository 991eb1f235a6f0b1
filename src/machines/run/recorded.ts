import { oneLine } from '../../support/strings.js';
import type { RunOutcome } from './run.js';

const LONGEST_REASON = 300;

/** Gives a run's outcome in the words that records, `status` and `beat` use. */
export function toRecorded({ stopped, failed, timedOut }: RunOutcome): {
  outcome: 'ok' | 'stopped' | 'failed' | 'timeout';
  reason?: string;
} {
  const reason = stopped ?? failed ?? timedOut?.reason;
  const outcome = stopped !== undefined ? 'stopped' : failed !== undefined ? 'failed' : timedOut ? 'timeout' : 'ok';
  return { outcome, reason: reason && oneLine(reason, LONGEST_REASON) };
}
