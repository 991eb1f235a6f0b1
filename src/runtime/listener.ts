import { sizeOf, toSpending } from '../actors/heartbeat/spending.js';
import { mayPay } from '../actors/session/may-pay.js';
import type { LiveSession } from '../actors/session/sessions.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import type { Parts } from './parts.js';
import { wireRequests } from './wire-requests.js';

/** Turns what one directory's adapter reports into the machines' events. */
export function createListener(parts: Parts, host: Host, detach: () => Promise<void>): HostListener {
  const { sessions, workspace, background, hosts, heartbeat, allowance, children } = parts;
  const { log } = workspace;

  // Version 2 tells every directory of every session's events.
  const own = (id: string): LiveSession | undefined => {
    const live = sessions.find(id);
    return live?.session.host === host ? live : undefined;
  };

  async function spoke(id: string): Promise<void> {
    const { session, actor } = await sessions.open(host, id);
    // A subagent's task comes as a user's message.
    const [parent] = sessions.above(session);
    const run = parent?.session.activity === 'free' ? undefined : parent?.session.run;
    if (run) return actor.send({ type: 'delegated', run });
    hosts.latest = host;
    session.spokeAt = Date.now();
    actor.send({ type: 'user.spoke' });
  }

  /** A person's turn is never held back. A run's must be within its limits. */
  async function isAllowed(id: string, request: { isSummary?: boolean; isResumed?: boolean }): Promise<boolean> {
    try {
      return !sessions.runOf(id) || (await mayPay(await sessions.open(host, id), allowance, request));
    } catch (error) {
      log.trouble("check the heartbeat's budget", error);
      return true;
    }
  }

  const requests = wireRequests(parts, host, {
    spoke,
    requested(session, model) {
      if (!session.info.parent && !session.run) heartbeat.rememberModel(session.id, model);
      children.tellRoot({ type: 'activity' });
    },
  });

  return {
    ...requests,

    request: async (id, request) => ((await isAllowed(id, {})) ? requests.request(id, request) : {}),

    compacting: async (id, ...rest) =>
      (await isAllowed(id, { isSummary: true })) ? requests.compacting(id, ...rest) : undefined,

    follows: (id) => own(id) !== undefined,

    response(id, { parts, ...how }) {
      const live = own(id);
      live?.actor.send({ type: 'response', ...how, observation: { agent: live.session.agent, parts } });
    },

    usage(id, usage, of) {
      const { context: input, output } = sizeOf(usage);
      own(id)?.actor.send({ type: 'billed', input, output });
      if (!own(id)?.session.run) return;
      const spending = toSpending(usage, id === heartbeat.sessionId() ? of : undefined);
      if (spending) heartbeat.send({ type: 'tokens.spent', ...spending });
    },

    question(id, question, isOpen) {
      const live = own(id);
      for (const { actor } of live ? [live, ...sessions.above(live.session)] : [])
        actor.send({ type: isOpen ? 'person.asked' : 'person.replied', question });
    },

    undone: (id) => own(id)?.actor.send({ type: 'user.undid' }),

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
