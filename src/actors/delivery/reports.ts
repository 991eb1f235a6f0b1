import type { RunName } from '../../machines/run/run.js';
import type { Background } from '../../support/background.js';
import { messageOf } from '../../support/errors.js';
import type { Inbox } from '../../workspace/inbox/inbox.js';
import type { Content } from '../../workspace/inbox/inbox-file.js';
import type { Alert, Log } from '../../workspace/log.js';
import type { Delivery } from './delivery.js';
import type { Toasts } from './toasts.js';

const LOOK_EVERY = 1000;

interface Needs {
  inbox: Inbox;
  delivery: Pick<Delivery, 'start' | 'wake' | 'close'>;
  toasts: Pick<Toasts, 'update'>;
  log: Pick<Log, 'write' | 'once'>;
  background: Background;
}

/** Puts reports and alerts in the inbox. Whichever process changes the inbox, it updates the toasts and wakes the delivery. */
export class Reports {
  #seen?: Readonly<Content>;
  #timer?: NodeJS.Timeout;

  constructor(private readonly needs: Needs) {}

  start(): void {
    this.needs.delivery.start();
    this.#timer ??= setInterval(() => this.follow(), LOOK_EVERY).unref();
  }

  /** Resolves once the report is on disk. Gives false if it was dropped, since its `run` has just reported the same. */
  async report(message: string, session?: string, run?: RunName): Promise<boolean> {
    const { inbox, log, background } = this.needs;
    if (!message.trim()) throw new Error('the message is empty');
    const isAdded = await background.watch('store a report', inbox.add({ kind: 'report', message, session, run }));
    log.write({ level: 'info', session, message: `${isAdded ? 'Report' : 'Dropped a repeated report'}: ${message}` });
    this.follow();
    return isAdded;
  }

  /** Resolves to whether the owner had not been told of it yet. */
  alert(alert: Alert): Promise<boolean> {
    const stored = this.needs.inbox.alert(alert).then((entry) => {
      if (entry) this.follow();
      return entry !== undefined;
    });
    // The caller deals with a failure. If the background work reported it, that would raise another alert.
    this.needs.background.track('store an alert', Promise.allSettled([stored]));
    return stored;
  }

  /** Resolves when every delivery that is due has been tried. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.needs.delivery.close();
  }

  private follow(): void {
    const { inbox, toasts, delivery, log } = this.needs;
    try {
      const content = inbox.file.read();
      if (content === this.#seen) return;
      this.#seen = content;
      toasts.update(content.reports);
      delivery.wake();
    } catch (error) {
      log.once({ level: 'error', message: `Could not read the inbox: ${messageOf(error)}`, alert: true });
    }
  }
}
