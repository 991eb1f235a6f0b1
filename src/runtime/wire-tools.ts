import type { CallFacts } from '../actors/session/call-facts.js';
import type { Scope } from '../actors/session/scope.js';
import type { Sessions } from '../actors/session/sessions.js';

import { beforeTool, rewriteResult } from '../actors/session/use-tool.js';
import { asDeclared } from '../hooks/discovery/check-args.js';
import { denialFor } from '../hooks/guards.js';
import type { Hooks } from '../hooks/hooks.js';
import type { Host } from '../host/host.js';
import type { Requests, Verdict } from '../host/requests.js';
import { messageOf } from '../support/errors.js';
import { callTool } from '../tools/call-tool.js';
import type { Catalogue, ToolNeeds } from '../tools/catalogue.js';
import type { Workspace } from '../workspace/workspace.js';
import type { EditParts } from './edit-parts.js';

/** What the way of a call needs, beside what the tools themselves use. */
type Needs = Omit<ToolNeeds, 'root' | 'repository' | 'log' | 'use' | 'tools'> &
  Pick<EditParts, 'snapshot' | 'toolStarts' | 'toolArgsReplaced' | 'toolEnded'> & {
    workspace: Workspace;
    sessions: Pick<Sessions, 'open' | 'find'>;
    scope: Pick<Scope, 'covers'>;
    calls: CallFacts;
    hooks: Hooks;
    tools: Catalogue;
  };

/** The way of a tool call in one directory: `tool_before`, the call, and what follows it. */
export function wireTools(given: Needs, host: Host): Pick<Requests, 'callTool' | 'beforeTool' | 'afterTool'> {
  const { workspace, sessions, scope, calls, stages, hooks, tools, snapshot, toolStarts, toolArgsReplaced, toolEnded } =
    given;
  const { root, repository, log } = workspace;

  const use: ToolNeeds['use'] = {
    async beforeTool(id, given) {
      const { session } = await sessions.open(host, id);
      if (!(await scope.covers(session))) return {};
      await toolStarts(id, given);
      // Hooks must see the arguments as one of our tools will read them, such as a list that came as a JSON string.
      const parameters = tools.known.find(({ name }) => name === given.tool)?.parameters;
      const call = parameters ? { ...given, args: asDeclared(parameters, given.args) } : given;
      const verdict = await beforeTool(stages.run, session, { ...call, turn: calls.turnOf(session) });
      const isAnswered = Boolean(verdict.deny) || verdict.result !== undefined;
      calls.begin(session, call, verdict.args ?? call.args, isAnswered);
      if (isAnswered) for (const note of await toolEnded(id, call)) await session.memory.addNote(note);
      else if (verdict.args) toolArgsReplaced(id, { ...call, args: verdict.args });
      return verdict;
    },

    call: async (name, args, call) =>
      callTool({ tools: await tools.discovered(), needs, ready: snapshot() }, name, args, call),

    async afterTool(id, { tool, callID }, result) {
      const live = sessions.find(id);
      const begun = live && calls.end(live.session, { tool, callID });
      if (!live || !begun || begun.isAnswered) return undefined;
      const { session } = live;
      const duration = Math.round(performance.now() - begun.at);
      const notes = await toolEnded(id, { tool, callID }, Date.now() - duration);
      if (!result) {
        for (const note of notes) await session.memory.addNote(note);
        return undefined;
      }

      const start = { args: begun.args as Record<string, unknown>, turn: begun.turn, duration_ms: duration };
      const finished = await rewriteResult({ run: stages.run, hooks }, session, { tool, callID, ...result, ...start });
      live.actor.send({ type: 'tool.finished', observation: { agent: session.agent, finished } });
      const output = [finished.output, ...notes].join('\n\n');
      return output === result.output ? undefined : output;
    },
  };
  const { edits, heartbeat, timing, heartbeatStatus, reports } = given;
  const needs: ToolNeeds = {
    root,
    workspace,
    repository,
    log,
    hooks,
    stages,
    tools,
    edits,
    heartbeat,
    timing,
    heartbeatStatus,
    reports,
    use,
  };

  /** A fault of the plugin's own lets a call through, unless that would take it past a guard. */
  async function afterFault(tool: string, error: unknown): Promise<Verdict> {
    log.trouble('run tool_before', error);
    const guards = (await hooks.current().catch(() => [])).filter(({ registration }) => registration.guard);
    const { deny } = denialFor(
      guards.map(({ file }) => `hooks/${file} could not be asked: ${messageOf(error)}`),
      tool,
    );
    return deny ? { deny: `${tool} was denied: ${deny}` } : {};
  }

  return {
    beforeTool: (id, call) => use.beforeTool(id, call).catch((error: unknown) => afterFault(call.tool, error)),
    afterTool: (id, call, result) =>
      use.afterTool(id, call, result).catch((error: unknown) => void log.trouble('run after_tool', error)),
    async callTool(name, args, caller) {
      const { session } = await sessions.open(host, caller.sessionId);
      if (!(await scope.covers(session))) throw new Error(`${name} is not for this agent: see the setting "agents".`);
      return use.call(name, args, { ...caller, session });
    },
  };
}
