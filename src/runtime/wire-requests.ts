import type { Session } from '../actors/session/session.js';
import type { Host } from '../host/host.js';
import { nameOf } from '../host/models.js';
import type { RequestChanges, Requests } from '../host/requests.js';
import type { Model } from '../machines/conversation.js';
import type { sessionMachine } from '../machines/session/session-machine.js';
import { exchange } from '../support/actors.js';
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
  const { sessions, workspace, background, hooks, tools, scope, calls, newsFor } = parts;
  const timezone = (): string | undefined => workspace.settings.timezone ?? undefined;
  const orElse = <T>(what: string, fallback: T, work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      workspace.log.trouble(what, error);
      return fallback;
    });

  return {
    ...wireTools(parts, host),

    discovered: () => background.track('discover the hooks', hooks.current()),

    tools: () => tools.registered,

    withheldTools: (id) =>
      orElse('choose the tools to offer', [], async () => {
        const { session } = await sessions.open(host, id);
        // Nobody is there to answer a question in an unattended run.
        return [...tools.withheld({ isJob: session.ownJob !== undefined }), ...(session.run ? ['question'] : [])];
      }),

    sideRequest: (id, { agent, system }) =>
      orElse<RequestChanges>('prepare a request', {}, async () => {
        const { session } = await sessions.open(host, id);
        if (session.run)
          return {
            cancel:
              'This session belongs to the heartbeat or a job, whose budget could not count this request. Send it a message first.',
          };
        return (await scope.covers(session, agent))
          ? { prompt: session.memory.promptFor(agent, system), timezone: timezone() }
          : {};
      }),

    covers: (id, agent) =>
      orElse('check the setting "agents"', false, async () =>
        scope.covers((await sessions.open(host, id)).session, agent),
      ),

    message: (id, { fromUser, agent, findAgent, isNested, receipt }) =>
      orElse('prepare a message', [], async () => {
        if (isNested) scope.leaveAlone(id);
        if (fromUser) await spoke(id);
        const { session } = await sessions.open(host, id);
        session.agent = agent ?? (scope.isEveryAgent() ? undefined : await findAgent?.()) ?? session.agent;
        if (!(await scope.covers(session))) return [];
        calls.noteMessage(session);
        const { request } = await sessions.atGate(host, id, { type: 'message' }, agent);
        await tools.sync();
        const undone = await orElse('look for undone messages', [], () =>
          session.memory.takeUndone((sent) => host.wasUndone(session.info, sent)),
        );
        const texts = [...undone, ...request.texts, ...(fromUser ? await newsFor(session) : [])];
        if (texts.length > 0) session.memory.noteCarried(receipt, texts);
        return texts;
      }),

    request: (id, { agent, model, system, user, stepLimit }) =>
      orElse<RequestChanges>('prepare a request', {}, async () => {
        const isCovered = await scope.covers((await sessions.open(host, id)).session, agent);
        const marker = workspace.settings.agent_marker;
        const leftAlone = !isCovered || Boolean(marker && !system.some((entry) => entry.includes(marker)));
        const event = { type: 'request', agent, system, user, model: nameOf(model), stepLimit, leftAlone } as const;
        const { session, request, recoveryPrompt } = await sessions.atGate(host, id, event, agent);
        if (!isCovered) return {};
        session.memory.flush();
        calls.noteRequest(session);
        requested(session, model);
        if (leftAlone) return { prompt: session.memory.record.beatPrompt };
        const prompt = session.memory.promptFor(agent, system) ?? recoveryPrompt;
        return { prompt, cancel: request.cancel ?? undefined, timezone: timezone() };
      }),

    async concluding(id) {
      const live = sessions.find(id);
      if (live)
        await exchange<typeof sessionMachine, 'idle.decided'>(live.actor, { type: 'idle.awaited' }, 'idle.decided');
    },

    compacting: (id, prompt, agent) =>
      orElse('prepare a summary', undefined, async () => {
        const { session, request } = await sessions.atGate(host, id, { type: 'compact', prompt }, agent);
        const isOurs = (await scope.covers(session)) && request.prompt !== prompt;
        return (isOurs && request.prompt) || undefined;
      }),
  };
}
