import { toSpending } from '../actors/heartbeat/spending.js';
import type { LiveSession } from '../actors/session/sessions.js';
import { sendToObserve } from '../actors/session/use-tool.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import type { Parts } from './parts.js';
import { wireRequests } from './wire-requests.js';

interface Life {
  noteActivity(): void;
  detach(): Promise<void>;
}

/** Turns what one directory's adapter reports into the machines' events. */
export function createListener(parts: Parts, host: Host, { noteActivity, detach }: Life): HostListener {
  const { sessions, workspace, background, hosts, heartbeat } = parts;
  const { log } = workspace;

  // Version 2 tells every directory of every session's events.
  const own = (id: string): LiveSession | undefined => {
    const live = sessions.find(id);
    return live?.session.host === host ? live : undefined;
  };

  async function spoke(id: string): Promise<void> {
    const { session, actor } = await sessions.open(host, id);
    hosts.latest = host;
    session.spokeAt = Date.now();
    actor.send({ type: 'user.spoke' });
  }

  return {
    ...wireRequests(parts, host, {
      spoke,
      requested(session, model) {
        if (!session.info.parent) heartbeat.rememberModel(session.id, model);
        noteActivity();
      },
    }),

    follows: (id) => own(id) !== undefined,

    response(id, { parts, final }) {
      const live = own(id);
      if (live)
        sendToObserve(log, live, { type: 'response', final, observation: { agent: live.session.agent, parts } });
    },

    usage(id, usage, of) {
      const session = own(id)?.session;
      if (!session) return;
      const top = sessions.topOf(session);
      heartbeat.countTokens(top?.id, toSpending(usage, top === session ? of : undefined));
    },

    status(id, status, error) {
      const live = own(id);
      if (status === 'deleted') live?.session.memory.forget();
      live?.actor.send({ type: `host.${status}`, error });
      if (status === 'deleted') background.track('forget a session', workspace.records.remove(id));
    },

    trouble: (what, error) => log.trouble(what, error),

    lacks: (message) => log.once({ level: 'warn', message }),

    detach,
  };
}
