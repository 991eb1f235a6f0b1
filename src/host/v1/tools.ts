import type { Config, Hooks, ToolAttachment, ToolContext, ToolDefinition } from '@opencode-ai/plugin';
import { jsonSchemaOf } from '../../hooks/discovery/check-args.js';
import { AnsweredCalls } from '../answered-calls.js';
import { hasNonStringEnum, withEnumsForHost, withTextEnums } from '../enums.js';
import type { PermissionRule } from '../permission-rules.js';
import { actionFor, asksByDefault, isRuledByName } from '../permission-rules.js';
import { withPlanDenials } from '../plan-agent.js';
import { ShellVariables } from '../shell-variables.js';
import type { Adapter } from './adapter-state.js';
import { askingName } from './agents.js';

/** The hooks that offer the workspace's tools, and that show hooks every tool call. */
export async function toolHooks({ listener, agents, calls, config }: Adapter): Promise<Hooks> {
  await listener.discovered();
  const offered = listener.tools();
  const answered = new AnsweredCalls(listener);
  const variables = new ShellVariables();
  const definitions = offered.map(({ name, description, parameters }): [string, ToolDefinition] => [
    name,
    {
      description,
      args: parameters as unknown as ToolDefinition['args'],
      async execute(args, context) {
        const attachments: ToolAttachment[] = [];
        const rules = async () => (await agents()).get(context.agent)?.permission ?? [];
        const caller = withPlanDenials(context.agent, listener.tools(), {
          sessionId: context.sessionID,
          callID: (context as { callID?: string }).callID ?? '',
          signal: context.abort,
          attach: ({ mime, data, filename }) =>
            attachments.push({ type: 'file', mime, url: `data:${mime};base64,${data}`, filename }),
          async ask(permission, patterns) {
            await ask(context, permission, patterns);
            if (asksByDefault(listener.tools(), permission))
              await askIfNobodyWas(context, await rules(), permission, patterns);
          },
          rules,
        });
        const output = await answered.call(name, args, caller);
        return attachments.length > 0 ? { output, attachments } : output;
      },
    },
  ]);
  const atStart = new Map(offered.map((tool) => [tool.name, tool.parameters]));
  const schemas = new WeakMap<object, object>();

  /** A subagent asks in its own session, so subagents may run side by side unless starting one needs approval. */
  async function mayAsk(tool: string, args: { subagent_type?: unknown }): Promise<boolean> {
    if (tool !== 'task') return true;
    const all = [...(await agents().catch(() => new Map<string, never>())).values()];
    return all.some(({ permission }) => actionFor(permission, tool, [String(args.subagent_type)]) === 'ask');
  }

  return {
    tool: Object.fromEntries(definitions),

    // opencode 1 takes no new tool after start, but this hook can update one that has been redefined.
    async 'tool.definition'({ toolID }, output) {
      const now = atStart.has(toolID) && listener.tools().find(({ name }) => name === toolID);
      if (!now) return;
      const schema = schemas.get(now) ?? jsonSchemaOf(now);
      schemas.set(now, schema);
      if (now.parameters === atStart.get(toolID) && !hasNonStringEnum(schema)) return;
      Object.assign(output, {
        description: now.description,
        jsonSchema: hasUnnamedGemini(config()) ? withTextEnums(schema) : withEnumsForHost(schema),
      });
    },

    async 'tool.execute.before'({ sessionID, tool, callID }, output) {
      if ((await listener.refusesPrompts(sessionID)) && (await mayAsk(tool, output.args)))
        await calls.waitForTurn(sessionID, callID);
      const verdict = await listener.beforeTool(sessionID, { tool, callID, args: output.args });
      const refusal = answered.errorFor(sessionID, { tool, callID }, verdict, atStart.has(tool));
      if (refusal && tool === 'task' && callID.startsWith('prt')) return failSubtask(output.args, refusal);
      if (refusal) throw refusal;
      if (tool === 'bash') variables.keep(`${sessionID} ${callID}`, verdict.env);
      const { args } = verdict;
      if (!args) return;
      // opencode goes on with the object that it passed, so that must be changed in place.
      for (const key of Object.keys(output.args)) delete output.args[key];
      Object.assign(output.args, args);
    },

    async 'shell.env'({ sessionID, callID }, output) {
      Object.assign(output.env, variables.of(`${sessionID} ${callID}`));
    },

    async 'tool.execute.after'({ sessionID, tool, callID }, given) {
      const result = given as ToolResult | undefined;
      const output =
        result?.output ?? result?.content?.flatMap((part) => part.text ?? part.resource?.text ?? []).join('\n');
      const exit = tool === 'bash' && { exit_code: result?.metadata?.exit };
      const finished = result && { title: result.title ?? '', output: output ?? '', ...exit };
      const text = await listener.afterTool(sessionID, { tool, callID }, finished);
      if (text === undefined || !result) return;
      if (!result.content) result.output = text;
      else
        result.content = [
          { type: 'text', text },
          ...result.content.filter((part) => (part.text ?? part.resource?.text) === undefined),
        ];
    },
  };
}

/**
 * An MCP tool's result has `content` in place of `output`. When a command's subtask fails, there is no result at all.
 */
interface ToolResult {
  title?: string;
  output?: string;
  metadata?: { exit?: number | null };
  content?: Array<{ type: string; text?: string; resource?: { text?: string } }>;
}

/**
 * Makes a command's subtask fail. Throwing before it would break the session for good, because opencode catches errors
 * only inside the tool. So the error is thrown when the tool reads `task_id`. A release that does not read it fails
 * anyway, since no agent has the name that is set here.
 */
function failSubtask(args: Record<string, unknown>, refusal: Error): void {
  args.subagent_type = `(${refusal.message})`;
  Object.defineProperty(args, 'task_id', {
    get() {
      throw refusal;
    },
  });
}

/** For a tool that asks by default, and that opencode has let through only because it allows everything. */
async function askIfNobodyWas(
  context: ToolContext,
  rules: PermissionRule[],
  tool: string,
  patterns: string[],
): Promise<void> {
  if (isRuledByName(rules, tool, patterns) || actionFor(rules, tool, patterns) !== 'allow') return;
  if (actionFor(rules, askingName(tool), patterns) === 'allow')
    throw new Error(
      `${tool} needs the user's approval, and opencode can't ask for it as this agent. The user can allow it with a permission rule that names it.`,
    );
  await ask(context, askingName(tool), patterns);
}

export async function ask(context: Pick<ToolContext, 'ask'>, permission: string, patterns: string[]): Promise<void> {
  const answer: unknown = context.ask?.({ permission, patterns, always: patterns, metadata: {} });
  // Some releases give a lazy Effect, which `await` would pass over without ever checking.
  if (typeof (answer as PromiseLike<void> | undefined)?.then !== 'function') {
    throw new Error(
      `This opencode can't check the permission for ${permission}, so the tool did not run. Upgrade opencode.`,
    );
  }
  await answer;
}

/**
 * Whether a Gemini model is configured under a name that hides it. opencode adapts enums only for models that it
 * recognises by name, and `tool.definition` is not told the model, so we then adapt them for all.
 */
function hasUnnamedGemini({ provider = {} }: Config): boolean {
  return Object.entries(provider).some(
    ([id, { npm, models = {} }]) =>
      id !== 'google' &&
      npm === '@ai-sdk/google' &&
      Object.entries(models).some(([key, model]) => !(model.id ?? key).includes('gemini')),
  );
}
