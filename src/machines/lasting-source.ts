import { type CallbackActorLogic, type EventObject, fromCallback } from 'xstate';

/**
 * Declares an actor that sends a chart events for as long as a state lasts, such as a watcher of a file. Until
 * `provide` supplies one, it sends nothing.
 */
export function lastingSource<Input = undefined>(): CallbackActorLogic<EventObject, Input> {
  return fromCallback<EventObject, Input>(() => {});
}
