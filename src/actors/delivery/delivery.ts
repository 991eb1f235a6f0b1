import type { ActorRefFrom } from 'xstate';
import type { deliveryMachine } from '../../machines/delivery/delivery-machine.js';
import { DELIVERY_ID } from '../../machines/workspace/workspace-machine.js';
import { ended } from '../../support/actors.js';
import type { Locks } from '../../workspace/records/locks.js';
import type { LastingChildren } from '../children.js';
import { HeldLock } from '../held-lock.js';

/** Sends events to this process's delivery actor, and keeps its lock. */
export class Delivery {
  readonly lock: HeldLock;

  constructor(
    private readonly children: LastingChildren,
    locks: Pick<Locks, 'tryTake'>,
  ) {
    this.lock = new HeldLock(locks, 'delivery');
  }

  start(): void {
    this.children.tellRoot({ type: 'delivery.start' });
  }

  /** Tells the chart that the inbox or the hooks have changed. */
  wake(): void {
    this.actor()?.send({ type: 'changed' });
  }

  /** Resolves when all that is due has been tried. */
  async close(): Promise<void> {
    const actor = this.actor();
    actor?.send({ type: 'close' });
    if (actor) await ended(actor);
    await this.lock.release();
  }

  private actor(): ActorRefFrom<typeof deliveryMachine> | undefined {
    return this.children.find(DELIVERY_ID);
  }
}
