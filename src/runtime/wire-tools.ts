import type { CallFacts } from '../actors/session/call-facts.js';
import type { Scope } from '../actors/session/scope.js';
import type { Sessions } from '../actors/session/sessions.js';
import { beforeTool, rewriteResult } from '../actors/session/use-tool.js';
import type { Hooks } from '../hooks/hooks.js';
import type { Host } from '../host/host.js';
import type { Requests } from '../host/requests.js';
import { callTool } from '../tools/call-tool.js';
import type { Catalogue, ToolNeeds } from '../tools/catalogue.js';
import type { Workspace } from '../workspace/workspace.js';
import type { EditParts } from './edit-parts.js';

/** What the way of a call needs, beside what the tools themselves use. */
type Needs = Omit<ToolNeeds, 'root' | 'repository' | 'use' | 'tools'> &
  Pick<EditParts, 'snapshot' | 'toolStarts' | 'toolEnded'> & {
    workspace: Workspace;
    sessions: Pick<Sessions, 'open' | 'find'>;
    scope: Pick<Scope, 'covers'>;
    calls: CallFacts;
    hooks: Hooks;
    tools: Catalogue;
  };

/** The way of a tool call in one directory: `tool_before`, the call, and what follows it. */
export function wireTools(given: Needs, host: Host): Pick<Requests, 'callTool' | 'beforeTool' | 'afterTool'> {
  const { workspace, sessions, scope, calls, stages, hooks, tools, snapshot, toolStarts, toolEnded } = given;
  const { root, repository, log } = workspace;

  const use: ToolNeeds['use'] = {
    async beforeTool(id, call) {
      const { session } = await sessions.open(host, id);
      if (!(await scope.covers(session))) return {};
      await toolStarts(id, call);
      const verdict = await beforeTool(stages.run, session, { ...call, turn: calls.turnOf(session) });
      const isAnswered = Boolean(verdict.deny) || verdict.result !== undefined;
      calls.begin(session, call, verdict.args ?? call.args, isAnswered);
      if (isAnswered) toolEnded(id, call);
      return verdict;
    },

    call: async (name, args, call) =>
      callTool({ tools: await tools.discovered(), needs, ready: snapshot() }, name, args, call),

    async afterTool(id, { tool, callID }, result) {
      const live = sessions.find(id);
      const begun = live && calls.end(live.session, { tool, callID });
      if (!live || !begun || begun.isAnswered) return undefined;
      toolEnded(id, { tool, callID });
      if (!result) return undefined;

      const { session } = live;
      const start = { args: begun.args, turn: begun.turn, duration_ms: Math.round(performance.now() - begun.at) };
      const finished = await rewriteResult({ run: stages.run, hooks }, session, { tool, callID, ...result, ...start });
      live.actor.send({ type: 'tool.finished', observation: { agent: session.agent, finished } });
      return finished.output === result.output ? undefined : finished.output;
    },
  };
  const needs: ToolNeeds = { ...given, root, repository, use };
  const orElse = <T>(what: string, fallback: T, work: Promise<T>): Promise<T> =>
    work.catch((error: unknown) => {
      log.trouble(what, error);
      return fallback;
    });

  return {
    beforeTool: (id, call) => orElse('run tool_before', {}, use.beforeTool(id, call)),
    afterTool: (id, call, result) => orElse('run after_tool', undefined, use.afterTool(id, call, result)),
    async callTool(name, args, caller) {
      const { session } = await sessions.open(host, caller.sessionId);
      if (!(await scope.covers(session))) throw new Error(`${name} is not for this agent: see the setting "agents".`);
      return use.call(name, args, { ...caller, session });
    },
  };
}
