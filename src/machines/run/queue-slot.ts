import type { CallbackActorLogic, EventObject } from 'xstate';
import { fromCallback } from 'xstate';

/**
 * Declares the actor that keeps a place in the queue of runs. It sends `queue.granted` when no other beat or job is
 * running, and lets the next one go when it is stopped. Until `provide` supplies one, nothing has to wait.
 */
export function queueSlot(): CallbackActorLogic<EventObject, undefined> {
  return fromCallback<EventObject, undefined>(({ sendBack }) => sendBack({ type: 'queue.granted' }));
}
