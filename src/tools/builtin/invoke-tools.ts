import * as z from 'zod';
import { jsonSchemaOf } from '../../hooks/discovery/check-args.js';
import { defineTool, type Tool } from '../tool.js';
import { afterCall, beforeCall, callTool } from '../tool-call.js';

export const invokeTools: Tool[] = [
  defineTool({
    name: 'evolve_tool_list',
    forPlan: true,
    forJobs: true,
    onlyReads: true,
    description: "List the workspace's tools that you are not offered, such as new ones, with their parameters.",
    parameters: {},
    async run(_args, { session }, { tools, workspace }) {
      await tools.sync();
      const ofHost = await workspace.orAfterFailure("list the agent's tools", session.host.toolsOf(session.agent), []);
      const withheld = tools.withheld({ isJob: session.ownJob !== undefined });
      const isOffered = ({ name }: Tool): boolean =>
        ofHost.includes(name) && !withheld.includes(name) && (session.calls.onlyTools?.includes(name) ?? true);
      const others = tools.known.filter((tool) => !isOffered(tool));
      const offered = tools.known.filter(isOffered).map(({ name }) => name);
      return [
        ...others.map((tool) => `${tool.name}: ${tool.description}\n  ${JSON.stringify(jsonSchemaOf(tool))}`),
        `${others.length > 0 ? 'The others' : 'All'} are offered to you directly: ${offered.join(', ') || 'none'}.`,
      ].join('\n');
    },
  }),
  defineTool({
    name: 'evolve_tool_invoke',
    forPlan: true,
    forJobs: true,
    onlyReads: true,
    description: 'Call a tool from evolve_tool_list that you are not offered directly.',
    parameters: {
      name: z.string().describe("The tool's full name"),
      args: z.record(z.string(), z.unknown()).optional().describe('Its arguments'),
    },
    patterns: ({ name }) => [name],
    // Hooks see the inner call under its own name, so this is no way around a `tool_before` that denies it.
    async run({ name, args = {} }, call, services) {
      if (name === 'evolve_tool_invoke') throw new Error('Name the tool to call, not evolve_tool_invoke.');
      const inner = { tool: name, callID: call.callID };
      const verdict = await beforeCall(services, call.session.host, call.sessionId, { ...inner, args });
      if (verdict.deny) throw new Error(verdict.deny);
      if (verdict.result !== undefined) return verdict.result;
      const output = await callTool(services, name, verdict.args ?? args, call).catch(async (error: unknown) => {
        await afterCall(services, call.sessionId, inner);
        throw error;
      });
      return (await afterCall(services, call.sessionId, inner, { title: '', output })) ?? output;
    },
  }),
];
