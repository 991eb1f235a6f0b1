import { hasNonStringEnum, withTextEnums } from '../enums.js';
import type { HostListener } from '../listener.js';
import type { Context } from './messages.js';
import { updateClaudeAgentPrompt, withPrompt } from './system-prompt.js';

interface Message {
  role: string;
  content: ReadonlyArray<{ type: string; text?: string | null }>;
}

interface WithTools {
  sessionID: string;
  agent: string;
  model: { providerID: string; id: string };
  tools: Record<string, { input: unknown }>;
}

/** Hooks opencode's model requests. `offered` holds the names of the tools that we have registered. */
export async function hookRequests(ctx: Context, listener: HostListener, offered: Set<string>): Promise<void> {
  async function fitTools({ sessionID, agent, model, tools }: WithTools): Promise<void> {
    if (!(await listener.covers(sessionID, agent))) for (const name of offered) delete tools[name];
    const odd = Object.entries(tools).filter(([name, { input }]) => offered.has(name) && hasNonStringEnum(input));
    if (odd.length === 0 || !(await isGemini(ctx, model))) return;
    for (const [, tool] of odd) tool.input = withTextEnums(tool.input);
  }

  await ctx.session.hook('context', async (request) => {
    const { sessionID, agent, model, messages } = request;
    await fitTools(request);
    const definition = (await ctx.agent.get({ agentID: agent }).catch(() => undefined))?.data;
    const { prompt, cancel } = await listener.request(sessionID, {
      agent,
      model: { providerID: model.providerID, modelID: model.id },
      stepLimit: definition?.steps,
      system: request.system.map(({ text }) => text),
      user: textsOf(messages, 'user').at(-1) ?? '',
    });
    if (cancel) throw new Error(cancel);
    if (!prompt) return;
    const builtinSkills = prompt.append ? [] : await builtinSkillsOf(ctx);
    const updates = textsOf(messages, 'system').join('\n');
    const known = { agentPrompt: definition?.system || undefined, builtinSkills, updates };
    request.system = withPrompt(request.system, prompt, known);
    updateClaudeAgentPrompt(request.options, request.system, prompt);
  });

  await ctx.session.hook('generate', fitTools);

  await ctx.session.hook('compaction', async (request) => {
    const { sessionID, agent, messages } = request;
    await fitTools(request);
    const text = await listener.compacting(sessionID, '', agent);
    if (!text) return;
    listener.lacks("OpenCode 2 keeps its own instruction for a summary, so the workspace's prompt goes before it.");
    messages.push({ role: 'user', content: [{ type: 'text', text }] } as unknown as (typeof messages)[number]);
    // opencode cuts the last messages from a request that is too large, so the instruction is in the system prompt too.
    request.system.push({ type: 'text', text: `When you summarise this conversation:\n${text}` });
  });
}

function textsOf(messages: Message[], role: string): string[] {
  return messages.flatMap((message) =>
    message.role === role
      ? [message.content.flatMap(({ type, text }) => (type === 'text' && text) || []).join('\n')]
      : [],
  );
}

/**
 * Gives the ids of opencode's built-in skills. If they can't be listed it gives none, so that no listing is dropped.
 */
async function builtinSkillsOf(ctx: Context): Promise<string[]> {
  const skills = await ctx.skill.list().catch(() => undefined);
  return skills?.data.flatMap(({ id, path }) => (path.startsWith('/builtin/') ? [id] : [])) ?? [];
}

async function isGemini(ctx: Context, { providerID, id }: WithTools['model']): Promise<boolean> {
  const models = await ctx.model.list().catch(() => undefined);
  const model = models?.data.find((each) => each.providerID === providerID && each.id === id);
  return /gemini|google/i.test(`${providerID} ${id} ${model?.package}`) && !/claude|anthropic/i.test(id);
}
