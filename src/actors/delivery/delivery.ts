import type { ActorRefFrom } from 'xstate';
import type { deliveryMachine } from '../../machines/delivery/delivery-machine.js';
import { DELIVERY_ID } from '../../machines/workspace/workspace-machine.js';
import { ended } from '../../support/actors.js';
import type { Locks, Release } from '../../workspace/records/locks.js';
import type { Children } from '../children.js';

/** The handle on this process's delivery actor and its lock. */
export class Delivery {
  #actor?: ActorRefFrom<typeof deliveryMachine>;
  #release?: Release;
  #released: Promise<void> = Promise.resolve();

  constructor(
    private readonly children: Children,
    private readonly locks: Pick<Locks, 'tryTake'>,
  ) {}

  start(): void {
    this.#actor ??= this.children.spawn(DELIVERY_ID, { type: 'delivery.start' }, () => {
      this.#actor = undefined;
      this.release();
    });
  }

  /** The inbox or the hooks have changed. */
  wake(): void {
    this.#actor?.send({ type: 'changed' });
  }

  async claim(): Promise<boolean> {
    await this.#released;
    this.#release = await this.locks.tryTake('delivery');
    if (!this.#actor) this.release();
    return this.#release !== undefined;
  }

  release(): void {
    this.#released = this.#release?.() ?? this.#released;
    this.#release = undefined;
  }

  /** Resolves when all that is due has been tried. */
  async close(): Promise<void> {
    const actor = this.#actor;
    actor?.send({ type: 'close' });
    if (actor) await ended(actor);
    await this.#released;
  }
}
