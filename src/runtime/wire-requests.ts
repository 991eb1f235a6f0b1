import type { Session } from '../actors/session/session.js';
import { handles } from '../hooks/hooks.js';
import type { Stage } from '../hooks/protocol.js';
import type { Host } from '../host/host.js';
import type { HostListener } from '../host/listener.js';
import { nameOf } from '../host/models.js';
import type { IncomingMessage, RequestChanges, Requests } from '../host/requests.js';
import type { Model, Part } from '../machines/conversation.js';
import { jobOfRun } from '../machines/run/run.js';
import type { sessionMachine } from '../machines/session/session-machine.js';
import type { PermissionAnswer, TurnChanges } from '../machines/session/stages.js';
import { exchange } from '../support/actors.js';
import type { Parts } from './parts.js';
import { wireTools } from './wire-tools.js';

const ASK = { decision: 'ask' } as const;

interface Watcher {
  /** A person's message is about to enter the session. */
  spoke(id: string): Promise<void>;
  /** The model is about to be called. */
  requested(session: Session, model: Model): void;
}

/** Answers what one directory's adapter waits for, through the gate of the session's chart. */
export function wireRequests(
  parts: Parts,
  host: Host,
  { spoke, requested }: Watcher,
): Requests & Pick<HostListener, 'refusesPrompts'> {
  const { sessions, workspace, background, hooks, tools, scope, calls, newsFor } = parts;
  const timezone = (): string | undefined => workspace.settings.timezone ?? undefined;
  const orElse = <T>(what: string, fallback: T, work: () => Promise<T>): Promise<T> =>
    work().catch((error: unknown) => {
      workspace.log.trouble(what, error);
      return fallback;
    });
  const isTaken = async (stage: Stage): Promise<boolean> =>
    (await hooks.current()).some((hook) => handles(hook, stage));
  // Nobody is there to answer a question in an unattended run.
  const withheldFrom = ({ ownJob, run }: Session): string[] => [
    ...tools.withheld({ isJob: ownJob !== undefined }),
    ...(run ? ['question'] : []),
  ];

  /** Runs `before_turn` for a message that enters with these texts, and gives its `context`. */
  async function contextFor(session: Session, message: IncomingMessage, texts: string[]): Promise<string[]> {
    if (!(await isTaken('before_turn'))) return [];
    const agent = message.agent ?? (await message.findAgent?.()) ?? session.agent;
    const offered = (await message.findTools?.(agent))?.filter(({ name }) => !withheldFrom(session).includes(name));
    const parts = [...message.parts, ...texts.map((text): Part => ({ type: 'text', text, synthetic: true }))];
    const event = { type: 'message.entering', turn: 0, parts, tools: offered } as const;
    const { context } = (await sessions.atGate(host, session.id, event, agent)).changes;
    return context ? [context] : [];
  }

  return {
    ...wireTools(parts, host),

    discovered: () => background.track('discover the hooks', hooks.current()),

    tools: () => tools.registered,

    withheldTools: (id) =>
      orElse('choose the tools to offer', [], async () => withheldFrom((await sessions.open(host, id)).session)),

    refusesPrompts: (id) =>
      orElse(
        'look for on_permission',
        false,
        async () => jobOfRun(sessions.runOf(id)) !== undefined || isTaken('on_permission'),
      ),

    permission: (id, asked) =>
      orElse<PermissionAnswer>('run on_permission', ASK, async () => {
        if (!(await isTaken('on_permission'))) return ASK;
        return (await sessions.atGate(host, id, { type: 'permission.needed', ...asked })).request.permission ?? ASK;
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

    message: (id, message) =>
      orElse('prepare a message', [], async () => {
        const { fromUser, agent, findAgent, isNested, receipt } = message;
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
        return [...texts, ...(await orElse('run before_turn', [], () => contextFor(session, message, texts)))];
      }),

    request: (id, { agent, model, system, user, stepLimit, tools: offered }) =>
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
        if (!leftAlone && request.cancel) return { cancel: request.cancel };
        const usual: RequestChanges = leftAlone
          ? { prompt: session.memory.record.beatPrompt }
          : { prompt: session.memory.promptFor(agent, system) ?? recoveryPrompt, timezone: timezone() };
        if (!(await isTaken('before_turn'))) return usual;
        const calling = { type: 'model.calling', turn: Math.max(calls.turnOf(session), 1), tools: offered } as const;
        return withChanges(usual, (await sessions.atGate(host, id, calling)).changes);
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

function withChanges(usual: RequestChanges, { system, tools, skip }: TurnChanges): RequestChanges {
  const { text, append = true } = usual.prompt ?? {};
  const prompt = system ? { text: text ? `${text}\n\n${system}` : system, append } : usual.prompt;
  return { ...usual, prompt, onlyTools: tools, cancel: skip };
}
