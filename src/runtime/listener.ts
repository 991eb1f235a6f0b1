import { sizeOf, toSpending } from '../actors/heartbeat/spending.js';
import { admit } from '../actors/session/admit.js';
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
  const { sessions, workspace, background, hosts, heartbeat, allowance, isForBeat } = parts;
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
    if (parent?.actor.getSnapshot().hasTag('busy') && isForBeat(parent.session.id))
      return actor.send({ type: 'delegated' });
    hosts.latest = host;
    session.spokeAt = Date.now();
    actor.send({ type: 'user.spoke' });
  }

  async function mayPay(id: string, of: 'response' | 'summary'): Promise<boolean> {
    try {
      return !sessions.isForBeat(id) || (await admit(await sessions.open(host, id), allowance, of));
    } catch (error) {
      log.trouble("check the heartbeat's budget", error);
      return true;
    }
  }

  const requests = wireRequests(parts, host, {
    spoke,
    requested(session, model) {
      if (!session.info.parent && !isForBeat(session.id)) heartbeat.rememberModel(session.id, model);
      noteActivity();
    },
  });

  return {
    ...requests,

    request: async (id, ...rest) => ((await mayPay(id, 'response')) ? requests.request(id, ...rest) : {}),

    compacting: async (id, ...rest) => ((await mayPay(id, 'summary')) ? requests.compacting(id, ...rest) : undefined),

    follows: (id) => own(id) !== undefined,

    response(id, { parts, ...how }) {
      const live = own(id);
      if (live)
        sendToObserve(log, live, { type: 'response', ...how, observation: { agent: live.session.agent, parts } });
    },

    usage(id, usage, of) {
      const { context: input, output } = sizeOf(usage);
      own(id)?.actor.send({ type: 'billed', input, output });
      if (!own(id) || !isForBeat(id)) return;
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
