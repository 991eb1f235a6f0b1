import { observeResponse } from '../actors/observe.js';
import { afterTool, beforeTool } from '../actors/use-tool.js';
import type { Host, HostListener } from '../host/host.js';
import { callTool } from '../tools/call-tool.js';
import type { Runtime } from './runtime.js';
import type { Session } from './session.js';

/** Turns what one directory's adapter reports into the machines' events. */
export function createListener(runtime: Runtime, host: Host): HostListener {
  const { sessions, workspace } = runtime;

  // Version 2 tells every directory of every session's events.
  const own = (id: string): Session | undefined => {
    const session = sessions.find(id);
    return session?.host === host ? session : undefined;
  };
  const orElse = <T>(what: string, fallback: T, work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      workspace.log.trouble(what, error);
      return fallback;
    });

  return {
    discovered: () => runtime.background.track('discover the hooks', runtime.hooks.current()),

    tools: () => runtime.tools.known,

    callTool: async (name, args, caller) =>
      callTool(runtime, name, args, { ...caller, session: await sessions.open(host, caller.sessionId) }),

    message: (id, { fromUser, agent }) =>
      orElse('prepare a message', [], async () => {
        if (fromUser) {
          const session = await sessions.open(host, id);
          runtime.hosts.latest = host;
          session.spokeAt = Date.now();
          session.actor.send({ type: 'user.spoke' });
        }
        const [, errand] = await sessions.atGate(host, id, { type: 'message' }, agent);
        await runtime.tools.sync();
        return errand.texts;
      }),

    request: (id, { agent, model, system }) =>
      orElse('prepare a request', undefined, async () => {
        const [session] = await sessions.atGate(host, id, { type: 'request', agent }, agent, system);
        if (session.unsaved) session.save();
        if (!session.info.parent) runtime.heartbeat.rememberModel(id, model);
        runtime.noteActivity();
        return session.systemPrompt();
      }),

    compacting: (id) =>
      orElse(
        'prepare a summary',
        undefined,
        async () => (await sessions.atGate(host, id, { type: 'compact' }))[1].texts[0],
      ),

    beforeTool: (id, use) =>
      orElse('run tool_before', {}, async () => beforeTool(runtime, await sessions.open(host, id), use)),

    afterTool: (id, use, result) => afterTool(runtime, own(id), use, result),

    follows: (id) => own(id) !== undefined,

    response(id, response) {
      const session = own(id);
      if (session) observeResponse(runtime, session, response);
    },

    usage(id, { input, output, reasoning, cache }, of) {
      const session = own(id);
      if (session) runtime.heartbeat.countTokens(session, input + output + reasoning + cache.write, of);
    },

    status(id, status, error) {
      const session = own(id);
      if (session && status === 'failed') session.error = error;
      if (session && status === 'deleted') session.unsaved = false;
      session?.actor.send({ type: `host.${status}` });
      if (status === 'deleted') runtime.background.track('forget a session', workspace.records.remove(id));
    },

    trouble: (what, error) => workspace.log.trouble(what, error),

    lacks: (message) => workspace.log.once({ level: 'warn', message }),

    detach: () => runtime.detach(host),
  };
}
