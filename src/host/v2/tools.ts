import { asDeclared, jsonSchemaOf } from '../../hooks/discovery/check-args.js';
import type { ToolSummary } from '../../machines/session/stages.js';
import { AnsweredCalls } from '../answered-calls.js';
import type { HostListener } from '../listener.js';
import { asksByDefault, hides } from '../permission-rules.js';
import { withPlanDenials } from '../plan-agent.js';
import type { Attachment, ToolOutcome } from '../requests.js';
import { ShellVariables } from '../shell-variables.js';
import { type Context, textOf } from './messages.js';
import { rulesOf } from './permissions.js';

/** The model reaches most tools of MCP servers and plugins only through this one. */
const CODE_MODE = { name: 'execute', description: 'Runs code that calls further tools.' };

/**
 * Offers the workspace's tools, and shows hooks every tool call. Gives the set of registered names, which it keeps
 * current.
 */
export async function offerTools(ctx: Context, listener: HostListener): Promise<Set<string>> {
  const offered = new Set<string>();
  const answered = new AnsweredCalls(listener);
  const variables = new ShellVariables();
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
              // An approval that opencode has saved looks to us like its rule that allows everything, so none is offered.
              save: asksByDefault(listener.tools(), action) ? [] : resources,
              source: { type: 'tool', messageID, id },
            });
          const rules = () => rulesOf(ctx, agent);
          const files: Array<{ type: 'file'; uri: string; mime: string; name?: string }> = [];
          const attach = ({ mime, data, filename }: Attachment) =>
            files.push({ type: 'file', uri: `data:${mime};base64,${data}`, mime, ...(filename && { name: filename }) });
          const caller = withPlanDenials(agent, listener.tools(), {
            sessionId: sessionID,
            callID: id,
            signal,
            ask,
            rules,
            attach,
          });
          const text = await answered.call(tool.name, args, caller);
          return { content: files.length > 0 ? [{ type: 'text', text }, ...files] : text };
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
    if (call.tool === 'shell') variables.keep(commandIn(args), verdict.env);
  });

  // opencode does not say for which call it starts a shell, so the command's text must tell.
  await ctx.shell?.hook('create.before', async (shell) => void Object.assign(shell.env, variables.of(shell.command)));

  await ctx.tool.hook('execute.after', async (call) => {
    if (call.tool === 'shell') variables.keep(commandIn(call.input), undefined);
    const result = call.status === 'completed' ? outcomeOf(call.tool, call.result) : undefined;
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

const commandIn = (args: unknown): string => String((args as { command?: unknown } | undefined)?.command);

function outcomeOf(
  tool: string,
  { content, metadata }: { content?: Parameters<typeof textOf>[0]; metadata?: unknown },
): ToolOutcome {
  const outcome = { title: '', output: textOf(content) };
  const { exit = null, status } = (metadata ?? {}) as { exit?: number; status?: string };
  // A command in the background has not ended yet.
  return tool === 'shell' && status === 'completed' ? { ...outcome, exit_code: exit } : outcome;
}

/** Works out, before a request exists, which tools opencode will put into it. A plugin may still take some out. */
export async function toolsFor(ctx: Context, agent: string): Promise<ToolSummary[]> {
  const [rules, registered] = await Promise.all([rulesOf(ctx, agent), ctx.tool.list()]);
  const hasCodeMode = !hides(rules, CODE_MODE.name);
  const direct = registered
    .filter(
      ({ id, options }) => !hides(rules, options?.permission ?? id) && (!hasCodeMode || options?.codemode === false),
    )
    .map(({ id, description }) => ({ name: id, description }));
  return hasCodeMode ? [...direct, CODE_MODE] : direct;
}
