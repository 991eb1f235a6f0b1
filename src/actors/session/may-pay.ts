import { setImmediate as nextTick } from 'node:timers/promises';
import type { RunName } from '../../machines/run/run.js';
import type { Allowance } from '../../machines/session/session.js';
import type { sessionMachine } from '../../machines/session/session-machine.js';
import { exchange } from '../../support/actors.js';
import { whyNoMoreRequests } from '../run/budget.js';
import type { Services } from '../services.js';
import type { LiveSession } from './sessions.js';

/**
 * Asks the session's chart whether a run may pay for its next request, and holds opencode while the chart stops the turn.
 * An abort from outside would come too late for this request, and opencode 1 never reports what an aborted one cost.
 */
export async function mayPay(
  services: Services,
  { session, actor }: LiveSession,
  request: { isSummary?: boolean; isResumed?: boolean },
): Promise<boolean> {
  const { run } = session;
  const turn = session.turnSignal();
  // OpenCode 2 calls the next request's hook just before it tells of the last response.
  await nextTick();
  // The chart would take the request of a turn that has just been aborted for the start of a new one.
  if (turn.aborted) return false;
  const event = { type: 'paying', ...request, ...allowanceOf(services, run) } as const;
  return (await exchange<typeof sessionMachine, 'payment.decided'>(actor, event, 'payment.decided'))?.isAllowed ?? true;
}

/** The limits that hold for a run's next request, or without a run for a hook's continue. */
export function allowanceOf(services: Services, run: RunName | undefined): Allowance {
  return { repeatLimit: services.workspace.settings.idle_max_repeats, spent: whyNoMoreRequests(services, run) };
}
