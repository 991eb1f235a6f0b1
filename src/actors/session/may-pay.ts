import { setImmediate as nextTick } from 'node:timers/promises';
import type { Allowance } from '../../machines/session/session.js';
import type { sessionMachine } from '../../machines/session/session-machine.js';
import { exchange } from '../../support/actors.js';
import type { LiveSession } from './sessions.js';

/**
 * Asks the session's chart whether a run may pay for its next request, and holds opencode while the chart stops the turn.
 * An abort from outside would come too late for this request, and opencode 1 never reports what an aborted one cost.
 */
export async function mayPay(
  { session, actor }: LiveSession,
  allowance: () => Allowance,
  request: { isSummary?: boolean; isResumed?: boolean },
): Promise<boolean> {
  const turn = session.turnSignal();
  // OpenCode 2 calls the next request's hook just before it tells of the last response.
  await nextTick();
  // The chart would take the request of a turn that has just been aborted for the start of a new one.
  if (turn.aborted) return false;
  const event = { type: 'paying', ...request, ...allowance() } as const;
  return (await exchange<typeof sessionMachine, 'payment.decided'>(actor, event, 'payment.decided'))?.isAllowed ?? true;
}
