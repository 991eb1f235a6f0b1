import { beforeTool, sendToObserve } from '../actors/session/use-tool.js';
import type { Host } from '../host/host.js';
import type { Requests } from '../host/requests.js';
import { callTool } from '../tools/call-tool.js';
import type { ToolNeeds } from '../tools/catalogue.js';
import type { Parts } from './parts.js';

/** The way of a tool call in one directory: `tool_before`, the call, and what follows it. */
export function wireTools(parts: Parts, host: Host): Pick<Requests, 'callTool' | 'beforeTool' | 'afterTool'> {
  const { workspace, sessions, stages, tools, snapshot, toolStarts, toolEnded } = parts;
  const { root, repository, log } = workspace;

  const use: ToolNeeds['use'] = {
    async beforeTool(id, call) {
      const { session } = await sessions.open(host, id);
      await toolStarts(id, call);
      return beforeTool(stages.run, session, call);
    },

    call: async (name, args, call) =>
      callTool({ tools: await tools.discovered(), needs, ready: snapshot() }, name, args, call),

    afterTool(id, { tool, callID }, result) {
      toolEnded(id, { tool, callID });
      const live = sessions.find(id);
      if (live?.session.host !== host || !result) return;
      const observation = { agent: live.session.agent, finished: { tool, callID, ...result } };
      sendToObserve(log, live, { type: 'tool.finished', observation });
    },
  };
  const needs: ToolNeeds = { ...parts, root, repository, use };

  return {
    afterTool: use.afterTool,
    beforeTool: (id, call) =>
      use.beforeTool(id, call).catch((error: unknown) => {
        log.trouble('run tool_before', error);
        return {};
      }),
    async callTool(name, args, caller) {
      const { session } = await sessions.open(host, caller.sessionId);
      return use.call(name, args, { ...caller, session });
    },
  };
}
