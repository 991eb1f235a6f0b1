import { deliveryMachine } from '../../machines/delivery/delivery-machine.js';
import { actor } from '../../support/actors.js';
import type { Services } from '../services.js';
import { book, deliver, look } from './deliver.js';

/** The delivery's chart, with actors that use the inbox, its lock and the hooks. */
export function provideDelivery(services: Services): typeof deliveryMachine {
  const { background, reports } = services;
  const watch = <T>(work: Promise<T>): Promise<T> => background.watch('deliver the reports', work);
  return deliveryMachine.provide({
    actors: {
      look: actor(() => watch(look(services))),
      claim: actor((_, signal) => watch(reports.deliveryLock.tryTake(signal))),
      book: actor((attempt) => watch(book(services, attempt))),
      deliver: actor((attempt, signal) => deliver(services, attempt, signal)),
      settle: actor((attempt) => watch(reports.deliveries.settle(attempt))),
    },
    actions: { releaseLock: () => void reports.deliveryLock.release() },
  });
}
