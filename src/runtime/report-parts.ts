import { Delivery } from '../actors/delivery/delivery.js';
import { newsOf } from '../actors/delivery/news.js';
import { Reports } from '../actors/delivery/reports.js';
import { Toasts } from '../actors/delivery/toasts.js';
import type { Session } from '../actors/session/session.js';
import { Deliveries } from '../workspace/inbox/deliveries.js';
import { Inbox } from '../workspace/inbox/inbox.js';
import { InboxFile } from '../workspace/inbox/inbox-file.js';
import type { BaseParts } from './base-parts.js';

export type ReportParts = ReturnType<typeof reportParts>;

/** The ways from the plugin to its owner. */
export function reportParts({ children, workspace, background, hooks, hosts }: BaseParts) {
  const { log, store, locks } = workspace;
  const inbox = new Inbox(new InboxFile(store, locks));
  const delivery = new Delivery(children, locks);
  const inView = () => hosts.latest ?? hosts.all()[0];
  const toasts = new Toasts((message, variant) => inView()?.toast(message, variant));
  const reports = new Reports({ inbox, delivery, toasts, log, background });

  log.subscribe((record) => {
    inView()?.report(record);
    if (record.alert && record.message) toasts.alert(record.message);
  });
  log.passAlertsTo((alert) => reports.alert(alert));
  hooks.on('changed', () => delivery.wake());

  return {
    reports,
    delivery,
    deliveries: new Deliveries(inbox.file),
    /** The texts that go with a person's message. */
    async newsFor(session: Pick<Session, 'id' | 'ref'>): Promise<string[]> {
      if (session.ref().parent) return [];
      return newsOf(await background.watch('read the inbox', inbox.takeUntold(session.id)).catch(() => []));
    },
  };
}
