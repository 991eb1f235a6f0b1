import { type CallbackActorLogic, type EventObject, fromCallback } from 'xstate';

/** Of the beats and jobs that wait for their turn, the one that was `due` first goes first. */
export interface QueuePlace {
  due: number;
}

/**
 * Declares the actor that keeps a place in the queue of runs. It sends `queue.granted` when no other beat or job is
 * running, and lets the next one go when it is stopped. Until `provide` supplies one, nothing has to wait.
 */
export function queueSlot(): CallbackActorLogic<EventObject, QueuePlace> {
  return fromCallback<EventObject, QueuePlace>(({ sendBack }) => sendBack({ type: 'queue.granted' }));
}
