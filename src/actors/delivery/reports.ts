import type { Background } from '../../support/background.js';
import { messageOf } from '../../support/errors.js';
import type { Inbox } from '../../workspace/inbox/inbox.js';
import type { Content } from '../../workspace/inbox/inbox-file.js';
import { type Alert, type Log, storageFault } from '../../workspace/log.js';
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

/** Puts reports and alerts in the inbox, and has the toasts and the delivery follow it, whichever process writes. */
export class Reports {
  #seen?: Readonly<Content>;
  #timer?: NodeJS.Timeout;

  constructor(private readonly needs: Needs) {}

  start(): void {
    this.needs.delivery.start();
    this.#timer ??= setInterval(() => this.follow(), LOOK_EVERY).unref();
  }

  /** Resolves once the report is on disk. */
  async report(message: string, session?: string): Promise<void> {
    const { inbox, log, background } = this.needs;
    if (!message.trim()) throw new Error('the message is empty');
    await background.watch('store a report', inbox.add({ kind: 'report', message, session }));
    log.write({ level: 'info', session, message: `Report: ${message}` });
    this.follow();
  }

  alert(alert: Alert): void {
    this.needs.background.track('store an alert', this.store(alert));
  }

  /** Resolves when all that is due has been tried. */
  async close(): Promise<void> {
    clearInterval(this.#timer);
    await this.needs.delivery.close();
  }

  /** Never rejects, since that would raise another alert. */
  private async store(alert: Alert): Promise<void> {
    const { inbox, log } = this.needs;
    const isLogged = alert.instance !== null && alert.isLogged;
    try {
      const entry = await inbox.alert(alert);
      if (!entry) return;
      const { message, isOver } = entry;
      if (!isLogged) log.write(isOver ? { level: 'info', message } : { level: 'error', message, alert: true });
      this.follow();
    } catch (error) {
      log.once({ level: 'warn', message: `Could not store an alert: ${messageOf(error)}` }, 'store an alert');
      // A full disk is told once, and not again by all that it makes fail.
      if (!isLogged && alert.instance !== null && !storageFault(error)) {
        log.once({ level: 'error', message: alert.message, alert: true }, `${alert.topic} ${alert.instance}`);
      }
    }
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
