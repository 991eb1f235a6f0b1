import type { Hooks, ToolContext, ToolDefinition } from '@opencode-ai/plugin';
import { jsonSchemaOf } from '../../hooks/check-args.js';
import type { HostListener } from '../listener.js';

/** The hooks that offer the workspace's tools, and that show hooks every tool call. */
export async function toolHooks(listener: HostListener): Promise<Hooks> {
  await listener.discovered();
  const offered = listener.tools();
  const definitions = offered.map(({ name, description, parameters }): [string, ToolDefinition] => [
    name,
    {
      description,
      args: parameters as unknown as ToolDefinition['args'],
      execute: (args, context) =>
        listener.callTool(name, args, {
          sessionId: context.sessionID,
          callID: (context as { callID?: string }).callID ?? '',
          signal: context.abort,
          ask: (permission, patterns) => ask(context, permission, patterns),
        }),
    },
  ]);
  const atStart = new Map(offered.map((tool) => [tool.name, tool.parameters]));

  return {
    tool: Object.fromEntries(definitions),

    // A tool can't be added, but one that a changed hook has redefined can be brought up to date.
    async 'tool.definition'({ toolID }, output) {
      const now = atStart.has(toolID) && listener.tools().find(({ name }) => name === toolID);
      if (!now || now.parameters === atStart.get(toolID)) return;
      Object.assign(output, { description: now.description, jsonSchema: jsonSchemaOf(now) });
    },

    async 'tool.execute.before'({ sessionID, tool, callID }, output) {
      const { deny, args } = await listener.beforeTool(sessionID, { tool, callID, args: output.args });
      if (deny) throw new Error(deny);
      if (!args) return;
      // The host goes on with the object that it passed, not with `output.args`.
      for (const key of Object.keys(output.args)) delete output.args[key];
      Object.assign(output.args, args);
    },

    async 'tool.execute.after'({ sessionID, tool, callID }, result) {
      // An MCP tool's result has `content` in place of `output`.
      const {
        title = '',
        output,
        content,
      } = (result ?? {}) as { title?: string; output?: string; content?: Array<{ text?: string }> };
      const text = output ?? content?.flatMap((part) => part.text ?? []).join('\n') ?? '';
      listener.afterTool(sessionID, { tool, callID }, { title, output: text });
    },
  };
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
