import { type EventObject, fromCallback } from 'xstate';
import type { QueuePlace } from '../../machines/run/queue-slot.js';

/** Lets beats and jobs run one at a time. Of those that wait, the one that was due first goes first. */
export class RunQueue {
  /** The first of these has its turn. */
  readonly #places: Array<QueuePlace & { grant(): void }> = [];
  /** When the queue last stopped being empty, and when it last became empty. */
  #busySince = 0;
  #freeSince = 0;

  get isEmpty(): boolean {
    return this.#places.length === 0;
  }

  /** Whether a beat or a job may have had its turn at this time, which is a moment ago. */
  wasBusyAt(time: number): boolean {
    return time <= this.#freeSince || (!this.isEmpty && time >= this.#busySince);
  }

  /** The actor that keeps a chart's place in the queue, for as long as the state that invokes it lasts. */
  readonly place = fromCallback<EventObject, QueuePlace>(({ input, sendBack }) => {
    const place = { ...input, grant: () => sendBack({ type: 'queue.granted' }) };
    const later = this.#places.findIndex(({ due }, index) => index > 0 && due > place.due);
    this.#places.splice(later === -1 ? this.#places.length : later, 0, place);
    if (this.#places.length === 1) {
      this.#busySince = Date.now();
      place.grant();
    }
    return () => {
      const index = this.#places.indexOf(place);
      this.#places.splice(index, 1);
      if (this.isEmpty) this.#freeSince = Date.now();
      else if (index === 0) this.#places[0]?.grant();
    };
  });
}
