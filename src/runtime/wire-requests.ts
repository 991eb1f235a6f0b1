import type { Session } from '../actors/session/session.js';
import type { Host } from '../host/host.js';
import type { Requests } from '../host/requests.js';
import type { Model } from '../machines/conversation.js';
import type { Parts } from './parts.js';
import { wireTools } from './wire-tools.js';

interface Watcher {
  /** A person's message is about to enter the session. */
  spoke(id: string): Promise<void>;
  /** The model is about to be called. */
  requested(session: Session, model: Model): void;
}

/** Answers what one directory's adapter waits for, through the gate of the session's chart. */
export function wireRequests(parts: Parts, host: Host, { spoke, requested }: Watcher): Requests {
  const { sessions, workspace, background, hooks, tools, newsFor } = parts;
  const orElse = <T>(what: string, fallback: T, work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      workspace.log.trouble(what, error);
      return fallback;
    });

  return {
    ...wireTools(parts, host),

    discovered: () => background.track('discover the hooks', hooks.current()),

    tools: () => tools.known,

    message: (id, { fromUser, agent }) =>
      orElse('prepare a message', [], async () => {
        if (fromUser) await spoke(id);
        const { session, context } = await sessions.atGate(host, id, { type: 'message' }, agent);
        await tools.sync();
        return [...context.errand.texts, ...(fromUser ? await newsFor(session) : [])];
      }),

    request: (id, { agent, model, system }) =>
      orElse('prepare a request', undefined, async () => {
        const { session, context } = await sessions.atGate(host, id, { type: 'request', agent, system }, agent);
        session.memory.flush();
        requested(session, model);
        return session.memory.promptFor(agent) ?? context.stopgap ?? undefined;
      }),

    compacting: (id) =>
      orElse('prepare a summary', undefined, async () => {
        const { context } = await sessions.atGate(host, id, { type: 'compact' });
        return context.errand.prompt ?? undefined;
      }),
  };
}
