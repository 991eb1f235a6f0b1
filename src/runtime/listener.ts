import { toSpending } from '../actors/heartbeat/spending.js';
import type { LiveSession } from '../actors/session/sessions.js';
import { sendToObserve } from '../actors/session/use-tool.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import type { Parts } from './parts.js';
import { wireTools } from './wire-tools.js';

interface Life {
  noteActivity(): void;
  detach(): Promise<void>;
}

/** Turns what one directory's adapter reports into the machines' events. */
export function createListener(parts: Parts, host: Host, { noteActivity, detach }: Life): HostListener {
  const { sessions, workspace, background, hooks, hosts, tools, heartbeat } = parts;
  const { log } = workspace;

  // Version 2 tells every directory of every session's events.
  const own = (id: string): LiveSession | undefined => {
    const live = sessions.find(id);
    return live?.session.host === host ? live : undefined;
  };
  const orElse = <T>(what: string, fallback: T, work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      log.trouble(what, error);
      return fallback;
    });

  return {
    ...wireTools(parts, host),

    discovered: () => background.track('discover the hooks', hooks.current()),

    tools: () => tools.known,

    message: (id, { fromUser, agent }) =>
      orElse('prepare a message', [], async () => {
        if (fromUser) {
          const { session, actor } = await sessions.open(host, id);
          hosts.latest = host;
          session.spokeAt = Date.now();
          actor.send({ type: 'user.spoke' });
        }
        const { context } = await sessions.atGate(host, id, { type: 'message' }, agent);
        await tools.sync();
        return context.errand.texts;
      }),

    request: (id, { agent, model, system }) =>
      orElse('prepare a request', undefined, async () => {
        const { session, context } = await sessions.atGate(host, id, { type: 'request', agent, system }, agent);
        session.memory.flush();
        if (!session.info.parent) heartbeat.rememberModel(id, model);
        noteActivity();
        return session.memory.promptFor(agent) ?? context.stopgap ?? undefined;
      }),

    compacting: (id) =>
      orElse('prepare a summary', undefined, async () => {
        const { context } = await sessions.atGate(host, id, { type: 'compact' });
        return context.errand.prompt ?? undefined;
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
