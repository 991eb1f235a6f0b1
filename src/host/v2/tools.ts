import { jsonSchemaOf, withoutNulls } from '../../hooks/check-args.js';
import type { HostListener } from '../listener.js';
import { type Context, textOf } from './messages.js';

/** Offers the workspace's tools, and shows hooks every tool call. */
export async function offerTools(ctx: Context, listener: HostListener): Promise<void> {
  await ctx.tool.transform((editor) => {
    for (const tool of listener.tools()) {
      if (editor.get(tool.name)) continue;
      editor.add({
        name: tool.name,
        description: tool.description,
        input: jsonSchemaOf(tool),
        options: { codemode: false },
        async execute(args, { sessionID, agent, messageID, id, signal }) {
          const ask = (action: string, resources: string[]): Promise<void> =>
            ctx.permission.assert({
              sessionID,
              agent,
              action,
              resources,
              save: resources,
              source: { type: 'tool', messageID, id },
            });
          return {
            content: await listener.callTool(tool.name, args, { sessionId: sessionID, callID: id, signal, ask }),
          };
        },
      });
    }
  });

  await ctx.tool.hook('execute.before', async (call) => {
    const { deny, args } = await listener.beforeTool(call.sessionID, {
      tool: call.tool,
      callID: call.id,
      args: call.input,
    });
    if (deny) throw new Error(deny);
    // The host checks the arguments too, and would refuse null for an optional one.
    call.input = withoutNulls(
      listener.tools().find(({ name }) => name === call.tool)?.parameters ?? {},
      args ?? call.input,
    );
  });

  await ctx.tool.hook('execute.after', (call) => {
    const result = call.status === 'completed' ? { title: '', output: textOf(call.result.content) } : undefined;
    listener.afterTool(call.sessionID, { tool: call.tool, callID: call.id }, result);
  });
}
