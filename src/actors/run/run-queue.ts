import type { EventObject } from 'xstate';
import { fromCallback } from 'xstate';

/** Lets beats and jobs run one at a time, in the order that they asked. */
export class RunQueue {
  readonly #places: Array<() => void> = [];

  get isEmpty(): boolean {
    return this.#places.length === 0;
  }

  /** The actor that keeps a chart's place in the queue, for as long as the state that invokes it lasts. */
  readonly place = fromCallback<EventObject, undefined>(({ sendBack }) => {
    const grant = (): void => sendBack({ type: 'queue.granted' });
    if (this.#places.push(grant) === 1) grant();
    return () => {
      const index = this.#places.indexOf(grant);
      this.#places.splice(index, 1);
      if (index === 0) this.#places[0]?.();
    };
  });
}
