import { asDeclared, jsonSchemaOf } from '../../hooks/check-args.js';
import { AnsweredCalls } from '../answered-calls.js';
import type { HostListener } from '../listener.js';
import { withPlanDenials } from '../plan-agent.js';
import { type Context, textOf } from './messages.js';
import { rulesOf } from './permissions.js';

/**
 * Offers the workspace's tools, and shows hooks every tool call. Gives the set of registered names, which it keeps
 * current.
 */
export async function offerTools(ctx: Context, listener: HostListener): Promise<Set<string>> {
  const offered = new Set<string>();
  const answered = new AnsweredCalls(listener);
  await ctx.tool.transform((editor) => {
    offered.clear();
    for (const tool of listener.tools()) {
      if (editor.get(tool.name)) continue;
      offered.add(tool.name);
      editor.add({
        name: tool.name,
        description: tool.description,
        input: jsonSchemaOf(tool),
        options: { codemode: false, ...(tool.declared && { permission: tool.declared }) },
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
          const rules = () => rulesOf(ctx, agent);
          const caller = withPlanDenials(agent, { sessionId: sessionID, callID: id, signal, ask, rules });
          return { content: await answered.call(tool.name, args, caller) };
        },
      });
    }
  });

  await ctx.tool.hook('execute.before', async (call) => {
    const use = { tool: call.tool, callID: call.id };
    const verdict = await listener.beforeTool(call.sessionID, { ...use, args: call.input });
    const refusal = answered.errorFor(call.sessionID, use, verdict, offered.has(call.tool));
    if (refusal) throw refusal;
    // opencode checks the arguments before we do, so they are first put into the form that the schema declares.
    const ours = offered.has(call.tool) ? listener.tools().find(({ name }) => name === call.tool) : undefined;
    const args = verdict.args ?? call.input;
    call.input = ours ? asDeclared(ours.parameters, args) : args;
  });

  await ctx.tool.hook('execute.after', async (call) => {
    const result = call.status === 'completed' ? { title: '', output: textOf(call.result.content) } : undefined;
    const text = await listener.afterTool(call.sessionID, { tool: call.tool, callID: call.id }, result);
    if (text === undefined || call.status !== 'completed') return;
    const { content = [] } = call.result;
    const files = typeof content === 'string' ? [] : content.filter(({ type }) => type !== 'text');
    // A script in `execute` gets a tool's `output`, not its `content`.
    const output = call.result.output === undefined || call.tool === 'execute' ? {} : { output: text };
    call.result = { ...call.result, ...output, content: [{ type: 'text', text }, ...files] };
  });
  return offered;
}
