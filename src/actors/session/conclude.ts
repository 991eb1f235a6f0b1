import { ended, reached } from '../../support/actors.js';
import type { LiveSession } from './sessions.js';

/** How long the event of the last response may take to follow the host's call. */
const EVENT_WAIT = 2000;

/** For a host that waits before it comes to rest. Resolves once hooks have decided, and their continue is with the host. */
export async function conclude({ actor }: LiveSession): Promise<void> {
  await reached(actor, (snapshot) => snapshot.hasTag('answered') || !snapshot.hasTag('busy'), EVENT_WAIT);
  if (!actor.getSnapshot().hasTag('answered')) return;
  actor.send({ type: 'host.idle' });
  await reached(actor, (snapshot) => !snapshot.hasTag('concluding'));
  const { startTurn } = actor.getSnapshot().children;
  if (startTurn) await ended(startTurn);
}
