import { sizeOf, toSpending } from '../actors/heartbeat/spending.js';
import type { Session } from '../actors/session/session.js';
import type { LiveSession } from '../actors/session/sessions.js';
import { deniedByRule } from '../host/denied-calls.js';
import type { Host } from '../host/host.js';
import type { HostEvents, HostListener } from '../host/listener.js';
import { withThinkingApart } from '../host/model-text.js';
import type { Requests } from '../host/requests.js';
import { PLAIN_AGENT } from '../host/shared.js';
import { jobOfRun } from '../machines/run/run.js';
import type { sessionMachine } from '../machines/session/session-machine.js';
import type { PermissionAnswer, PermissionRequest } from '../machines/session/stages.js';
import { exchange } from '../support/actors.js';
import type { ToolServices } from '../tools/tool.js';
import { afterCall, beforeCall, callTool } from '../tools/tool-call.js';
import { answerCommand } from './answer-command.js';
import { enterMessage, prepareRequest, prepareSideRequest, prepareSummary, toolsToOffer } from './model-request.js';

const ASK = { decision: 'ask' } as const;

/** Answers what one directory's adapter waits for, and turns what it reports into the charts' events. */
export function createListener(services: ToolServices, host: Host, detach: () => Promise<void>): HostListener {
  return {
    ...answerRequests(services, host),
    ...passEventsOn(services, host),
    command: (typed) => answerCommand(services, host, typed),
    detach,
  };
}

/** opencode waits for each of these, so a fault of the plugin's own is reported, and the chat goes on. */
function answerRequests(services: ToolServices, host: Host): Requests {
  const { sessions, workspace, background, hooks, tools } = services;
  const orElse = workspace.orAfterFailure.bind(workspace);
  const withSession = async <T>(id: string, work: (session: Session) => T | Promise<T>): Promise<T> =>
    work((await sessions.open(host, id)).session);

  async function decidePermission(id: string, asked: PermissionRequest): Promise<PermissionAnswer> {
    if (!(await hooks.anyHandles('on_permission'))) return ASK;
    return (await sessions.atGate(host, id, { type: 'permission.needed', ...asked })).request.permission ?? ASK;
  }

  return {
    discovered: () => background.track('discover the hooks', hooks.current()),
    tools: () => tools.registered,
    // Its parser of YAML is loaded only now.
    agentDefinition: async () =>
      (await import('../workspace/agent-definition.js')).readWorkspaceAgent(workspace, PLAIN_AGENT.name),
    toolsToOffer: (id, agent) =>
      orElse(
        'choose the tools to offer',
        withSession(id, (session) => toolsToOffer(services, session, agent)),
        { withheld: [], ours: [] },
      ),
    message: (id, message) => orElse('prepare a message', enterMessage(services, host, id, message), []),
    request: (id, request) => orElse('prepare a request', prepareRequest(services, host, id, request), {}),
    sideRequest: (id, request) =>
      orElse(
        'prepare a request',
        withSession(id, (session) => prepareSideRequest(services, session, request)),
        {},
      ),
    compacting: (id, prompt, agent) =>
      orElse('prepare a summary', prepareSummary(services, host, id, { prompt, agent }), undefined),
    permission: (id, asked) => orElse('run on_permission', decidePermission(id, asked), ASK),
    refusesPrompts: async (id) =>
      jobOfRun(sessions.runOf(id)) !== undefined ||
      orElse('look for on_permission', hooks.anyHandles('on_permission'), false),
    beforeTool: (id, use) => beforeCall(services, host, id, use),
    callTool: (name, args, caller) =>
      withSession(caller.sessionId, (session) => callTool(services, name, args, { ...caller, session })),
    afterTool: (id, use, result) => afterCall(services, id, use, result),
    async concluding(id) {
      const live = sessions.find(id);
      if (live)
        await exchange<typeof sessionMachine, 'idle.decided'>(live.actor, { type: 'idle.awaited' }, 'idle.decided');
    },
  };
}

function passEventsOn(services: ToolServices, host: Host): HostEvents {
  const { sessions, workspace, background, heartbeat, jobs } = services;
  const { log } = workspace;
  // OpenCode 2 tells every directory of every session's events.
  const own = (id: string): LiveSession | undefined => {
    const live = sessions.find(id);
    return live?.session.host === host ? live : undefined;
  };

  return {
    follows: (id) => own(id) !== undefined,

    response(id, { parts, ...how }) {
      const live = own(id);
      if (live?.session.run) for (const tool of deniedByRule(parts)) jobs.noteRefusal(live.session.run, tool);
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
  };
}
