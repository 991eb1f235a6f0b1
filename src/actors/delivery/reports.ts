import type { ActorRefFrom } from 'xstate';
import type { deliveryMachine } from '../../machines/delivery/delivery-machine.js';
import type { RunName } from '../../machines/run/run.js';
import { DELIVERY_ID } from '../../machines/workspace/workspace-machine.js';
import { ended } from '../../support/actors.js';
import { messageOf } from '../../support/errors.js';
import { Deliveries } from '../../workspace/inbox/deliveries.js';
import type { Draft } from '../../workspace/inbox/inbox.js';
import type { Content } from '../../workspace/inbox/inbox-file.js';
import type { Alert } from '../../workspace/log.js';
import type { BaseServices } from '../base-services.js';
import { HeldLock } from '../held-lock.js';
import { Toasts } from './toasts.js';
import { unchangedSince } from './unchanged-since.js';

const LOOK_EVERY = 1000;

/** Puts reports and alerts in the inbox. Whichever process changes the inbox, it updates the toasts and wakes the delivery. */
export class Reports {
  readonly deliveryLock: HeldLock;
  readonly deliveries: Deliveries;
  readonly #toasts: Toasts;
  #seen?: Readonly<Content>;
  #timer?: NodeJS.Timeout;

  constructor(private readonly services: BaseServices) {
    this.deliveryLock = new HeldLock(services.workspace.locks, 'delivery');
    this.deliveries = new Deliveries(services.workspace.inbox.file);
    this.#toasts = new Toasts((message, variant) => services.hosts.inView()?.toast(message, variant));
  }

  /** Takes the log's alerts to the inbox and to a toast, and copies its records to opencode's own log. */
  followLog(): void {
    const { workspace, hosts } = this.services;
    workspace.log.subscribe((record) => {
      hosts.inView()?.report(record);
      if (record.alert && record.message) this.#toasts.alert(record.message);
    });
    workspace.log.passAlertsTo((alert) => this.alert(alert));
  }

  /** Tells the delivery's chart that the inbox or the hooks have changed. */
  wakeDelivery(): void {
    this.deliveryActor()?.send({ type: 'changed' });
  }

  start(): void {
    this.services.children.tellRoot({ type: 'delivery.start' });
    this.#timer ??= setInterval(() => this.follow(), LOOK_EVERY).unref();
  }

  /** Resolves once the report is on disk. Gives false if it was dropped, since its `run` has just reported the same. */
  report(message: string, session?: string, run?: RunName): Promise<boolean> {
    return this.add({ message, session, run });
  }

  async remind(job: string, message: string): Promise<void> {
    await this.add({ message, job });
  }

  /** Resolves to whether the owner had not been told of it yet. */
  alert(alert: Alert): Promise<boolean> {
    const stored = this.services.workspace.inbox.alert(alert).then((entry) => {
      if (entry) this.follow();
      return entry !== undefined;
    });
    // The caller deals with a failure. If the background work reported it, that would raise another alert.
    this.services.background.track('store an alert', Promise.allSettled([stored]));
    return stored;
  }

  /** Resolves when every delivery that is due has been tried. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    const actor = this.deliveryActor();
    actor?.send({ type: 'close' });
    if (actor) await ended(actor);
    await this.deliveryLock.release();
  }

  private async add(draft: Omit<Draft, 'kind'>): Promise<boolean> {
    const { message, session } = draft;
    const { workspace, background } = this.services;
    const { inbox, log } = workspace;
    if (!message.trim()) throw new Error('the message is empty');
    const isAdded = await background.watch(
      'store a report',
      inbox.add({ kind: 'report', ...draft }, unchangedSince(workspace, draft.run)),
    );
    log.write({ level: 'info', session, message: `${isAdded ? 'Report' : 'Dropped a repeated report'}: ${message}` });
    this.follow();
    return isAdded;
  }

  private deliveryActor(): ActorRefFrom<typeof deliveryMachine> | undefined {
    return this.services.children.find(DELIVERY_ID);
  }

  private follow(): void {
    const { inbox, log } = this.services.workspace;
    try {
      const content = inbox.file.read();
      if (content === this.#seen) return;
      this.#seen = content;
      this.#toasts.update(content.reports);
      this.wakeDelivery();
    } catch (error) {
      log.alert(`Could not read the inbox: ${messageOf(error)}`);
    }
  }
}
