import { book, deliver, look } from '../actors/delivery/deliver.js';
import { deliveryMachine } from '../machines/delivery/delivery-machine.js';
import { actor } from '../support/actors.js';
import type { Parts } from './parts.js';

type Needs = Pick<Parts, 'workspace' | 'hooks' | 'background' | 'deliveries' | 'delivery'>;

/** The delivery machine, with actors that use the inbox, its lock and the hooks. */
export function wireDelivery({ workspace, hooks, background, deliveries, delivery }: Needs): typeof deliveryMachine {
  const needs = { hooks, deliveries, log: workspace.log };
  const watch = <T>(work: Promise<T>): Promise<T> => background.watch('deliver the reports', work);
  return deliveryMachine.provide({
    actors: {
      look: actor(() => watch(look(needs))),
      claim: actor((_, signal) => watch(delivery.lock.tryTake(signal))),
      book: actor((attempt) => watch(book(needs, attempt))),
      deliver: actor((attempt, signal) => deliver(needs, attempt, signal)),
      settle: actor((attempt) => watch(deliveries.settle(attempt))),
    },
    actions: { releaseLock: () => void delivery.lock.release() },
  });
}
