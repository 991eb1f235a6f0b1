import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Allowance } from '../../machines/session/session.js';
import { reached } from '../../support/actors.js';
import type { LiveSession } from './sessions.js';

/**
 * Holds the host before it pays for a request that follows from a beat, for as long as the chart is stopping the turn.
 * An abort from outside would come too late for this request, and opencode 1 never reports what an aborted one cost.
 * Gives false if the turn is over, and the chart must not take the request for a new one.
 */
export async function admit(
  { actor }: LiveSession,
  allowance: () => Allowance,
  of: 'response' | 'summary',
): Promise<boolean> {
  const before = actor.getSnapshot();
  if (!before.context.forBeat) return true;
  // OpenCode 2 calls the next request's hook just before it tells of the last response.
  await nextTurn();
  const snapshot = actor.getSnapshot();
  if (before.hasTag('busy') && snapshot.hasTag('aborted')) return false;
  const isMidTurn = snapshot.hasTag('busy') && snapshot.context.trail.steps.length > 0;
  // A summary outside a turn is a cleanup, which has been allowed, or was asked for by a person.
  if (snapshot.status !== 'active' || (of === 'summary' && !isMidTurn)) return true;
  actor.send({ type: 'paying', ...allowance() });
  if (!actor.getSnapshot().hasTag('halting')) return true;
  await reached(actor, (now) => !now.hasTag('halting'));
  return false;
}
