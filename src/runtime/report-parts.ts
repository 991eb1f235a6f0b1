import type { LastingChildren } from '../actors/children.js';
import { Delivery } from '../actors/delivery/delivery.js';
import { newsOf } from '../actors/delivery/news.js';
import { Reports } from '../actors/delivery/reports.js';
import { Toasts } from '../actors/delivery/toasts.js';
import type { Session } from '../actors/session/session.js';
import { Deliveries } from '../workspace/inbox/deliveries.js';
import type { BaseParts } from './base-parts.js';

type Needs = Pick<BaseParts, 'workspace' | 'background' | 'hooks' | 'hosts'> & { children: LastingChildren };

/** Builds the ways in which the plugin reaches its owner: the inbox, toasts and the `deliver` hooks. */
export function reportParts({ children, workspace, background, hooks, hosts }: Needs) {
  const { log, inbox, locks } = workspace;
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
    /** Gives the texts that tell a chat what has come into the inbox while the person was away. */
    async newsFor(session: Pick<Session, 'id' | 'ref'>): Promise<string[]> {
      if (session.ref().parent) return [];
      return newsOf(await background.watch('read the inbox', inbox.takeUntold(session.id)).catch(() => []));
    },
  };
}
