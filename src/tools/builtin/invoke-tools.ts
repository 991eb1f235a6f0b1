import { z } from 'zod';
import { afterTool, beforeTool } from '../../actors/use-tool.js';
import { callTool } from '../call-tool.js';
import { jsonSchemaOf } from '../check-args.js';
import { defineTool, type Tool } from '../tool.js';

export const invokeTools: Tool[] = [
  defineTool({
    name: 'evolve_tool_list',
    description:
      "List the workspace's tools as they are now, with their parameters. It has those added since start too.",
    parameters: {},
    async run(_args, _call, runtime) {
      const tools = await runtime.tools.discovered();
      return tools
        .map((tool) => `${tool.name}: ${tool.description}\n  ${JSON.stringify(jsonSchemaOf(tool))}`)
        .join('\n');
    },
  }),
  defineTool({
    name: 'evolve_tool_invoke',
    description: 'Call a tool from evolve_tool_list that you are not offered directly.',
    parameters: {
      name: z.string().describe("The tool's full name"),
      args: z.record(z.string(), z.unknown()).optional().describe('Its arguments'),
    },
    patterns: ({ name }) => [name],
    // Hooks see the inner call under its own name, so this is no way around a `tool_before` that denies it.
    async run({ name, args = {} }, call, runtime) {
      if (name === 'evolve_tool_invoke') throw new Error('Name the tool to call, not evolve_tool_invoke.');
      const use = { tool: name, callID: call.callID };
      const verdict = await beforeTool(runtime, call.session, { ...use, args });
      if (verdict.deny) throw new Error(verdict.deny);
      const output = await callTool(runtime, name, verdict.args ?? args, call);
      afterTool(runtime, call.session, use, { title: '', output });
      return output;
    },
  }),
];
