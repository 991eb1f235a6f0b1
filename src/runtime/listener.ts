import { sizeOf, toSpending } from '../actors/heartbeat/spending.js';
import { mayPay } from '../actors/session/may-pay.js';
import type { LiveSession } from '../actors/session/sessions.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import { withThinkingApart } from '../host/model-text.js';
import { jobOfRun } from '../machines/run/run.js';
import type { Parts } from './parts.js';
import { wireRequests } from './wire-requests.js';

/** Turns what one directory's adapter reports into the machines' events. */
export function createListener(parts: Parts, host: Host, detach: () => Promise<void>): HostListener {
  const { sessions, workspace, background, hosts, heartbeat, jobs, allowance, children } = parts;
  const { log } = workspace;

  // OpenCode 2 tells every directory of every session's events.
  const own = (id: string): LiveSession | undefined => {
    const live = sessions.find(id);
    return live?.session.host === host ? live : undefined;
  };

  async function spoke(id: string): Promise<void> {
    const { session, actor } = await sessions.open(host, id);
    // A subagent's task comes as a user's message.
    const [parent] = sessions.above(session);
    const run = parent?.session.activity === 'free' ? undefined : parent?.session.run;
    if (run) session.memory.setJob(parent?.session.ownJob);
    if (run) return actor.send({ type: 'delegated', run });
    hosts.latest = host;
    session.spokeAt = Date.now();
    actor.send({ type: 'user.spoke' });
  }

  /** A person's turn is never held back. A run's must be within its limits. */
  async function isAllowed(id: string, request: { isSummary?: boolean; isResumed?: boolean }): Promise<boolean> {
    try {
      const run = sessions.runOf(id);
      return !run || (await mayPay(await sessions.open(host, id), () => allowance(run), request));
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

    request: async (id, request) =>
      (await isAllowed(id, { isResumed: request.isResumed })) ? requests.request(id, request) : {},

    compacting: async (id, ...rest) =>
      (await isAllowed(id, { isSummary: true })) ? requests.compacting(id, ...rest) : undefined,

    follows: (id) => own(id) !== undefined,

    response(id, { parts, ...how }) {
      const live = own(id);
      live?.actor.send({
        type: 'response',
        ...how,
        observation: { agent: live.session.agent, parts: withThinkingApart(parts) },
      });
    },

    usage(id, usage, of) {
      const { context: input, output } = sizeOf(usage);
      own(id)?.actor.send({ type: 'billed', input, output });
      const run = own(id)?.session.run;
      const spending = run && toSpending(usage, id === heartbeat.sessionId() ? of : undefined);
      if (!spending) return;
      const job = jobOfRun(run);
      heartbeat.send({ type: 'tokens.spent', ...spending, forJob: job !== undefined });
      if (job !== undefined) jobs.send(job, { type: 'tokens.spent', ...spending });
    },

    retrying: (id, wait) =>
      own(id)?.actor.send({ type: 'host.retrying', wait, length: Math.max(wait.until - Date.now(), 0) }),

    question(id, question, isOpen, asked) {
      const live = own(id);
      if (asked) live?.actor.send({ type: 'permission.asked', question, ...asked });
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
