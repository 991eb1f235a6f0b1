import { hasNonStringEnum, withTextEnums } from '../enums.js';
import type { HostListener } from '../listener.js';
import { withOwnerDate } from '../owner-date.js';
import type { RequestChanges } from '../requests.js';
import { carriesTexts, textsCarriedBy } from './added-texts.js';
import type { Context } from './messages.js';
import { ANSWER_STAND_IN } from './messages.js';
import { isOnlyForAnswer } from './slash-command.js';
import { type SystemPart, updateClaudeAgentPrompt, withPrompt } from './system-prompt.js';

interface Message {
  role: string;
  content: ReadonlyArray<{ type: string; text?: string | null }>;
  metadata?: Record<string, unknown>;
}

/** What we use of a model request. */
interface Request {
  sessionID: string;
  agent: string;
  model: { providerID: string; id: string };
  system: SystemPart[];
  messages: Message[];
  tools: Record<string, { description: string; input: unknown }>;
  options: Record<string, unknown>;
}

/** Hooks opencode's model requests. `offered` holds the names of the tools that we have registered. */
export async function hookRequests(ctx: Context, listener: HostListener, offered: Set<string>): Promise<void> {
  async function fitTools({ sessionID, agent, model, tools }: Request): Promise<void> {
    const { withheld, ours } = await listener.toolsToOffer(sessionID, agent);
    for (const name of offered) if (ours?.includes(name) === false) delete tools[name];
    for (const name of withheld) delete tools[name];
    const odd = Object.entries(tools).filter(([name, { input }]) => offered.has(name) && hasNonStringEnum(input));
    if (odd.length === 0 || !(await isGemini(ctx, model))) return;
    for (const [, tool] of odd) tool.input = withTextEnums(tool.input);
  }

  async function change(request: Request, changes: RequestChanges, agentPrompt?: string): Promise<void> {
    const { prompt, cancel, timezone, onlyTools } = changes;
    if (cancel) throw new Error(cancel);
    if (prompt) {
      const builtinSkills = prompt.append ? [] : await builtinSkillsOf(ctx);
      const updates = request.messages.filter(isUpdate).map(textOf).join('\n');
      request.system = withPrompt(request.system, prompt, {
        agentPrompt: agentPrompt || undefined,
        builtinSkills,
        updates,
      });
      updateClaudeAgentPrompt(request.options, request.system, prompt);
    }
    for (const name of Object.keys(request.tools)) if (onlyTools?.includes(name) === false) delete request.tools[name];
    if (timezone) showOwnerDate(request, timezone);
    showCarriedTexts(request);
  }

  const definitionOf = async (agentID: string) => (await ctx.agent.get({ agentID }).catch(() => undefined))?.data;

  await ctx.session.hook('context', async (request) => {
    if (isAnswer(lastOfUser(request)) && (await isOnlyForAnswer(ctx, request.sessionID)))
      throw new Error('All is well. The model was not called, since the only new message was an answer of /evolve.');
    leaveAnswersOut(request);
    const { sessionID, agent, model } = request;
    await fitTools(request);
    const definition = await definitionOf(agent);
    const changes = await listener.request(sessionID, {
      agent,
      model: { providerID: model.providerID, modelID: model.id },
      stepLimit: definition?.steps,
      system: request.system.map(({ text }) => text),
      user: textOf(lastOfUser(request)),
      isResumed: await isResumed(ctx, request),
      tools: Object.entries(request.tools).map(([name, { description }]) => ({ name, description })),
    });
    await change(request, changes, definition?.system);
  });

  await ctx.session.hook('generate', async (request) => {
    const { sessionID, agent, system } = request;
    leaveAnswersOut(request);
    await fitTools(request);
    const changes = await listener.sideRequest(sessionID, { agent, system: system.map(({ text }) => text) });
    await change(request, changes, (await definitionOf(agent))?.system);
  });

  await ctx.session.hook('compaction', async (request) => {
    const { sessionID, agent } = request;
    leaveAnswersOut(request);
    await fitTools(request);
    showCarriedTexts(request);
    const text = await listener.compacting(sessionID, '', agent);
    if (!text) return;
    listener.lacks("OpenCode 2 keeps its own instruction for a summary, so the workspace's prompt goes before it.");
    (request as Request).messages.push(userMessage(text));
    // opencode cuts the last messages from a request that is too large, so the instruction is in the system prompt too.
    request.system.push({ type: 'text', text: `When you summarise this conversation:\n${text}` });
  });
}

/** The service adds a notice to a turn that it resumes. Only the stored message shows what that is. */
async function isResumed(ctx: Context, { sessionID, messages }: Request): Promise<boolean> {
  // In a request, a person's message has metadata and a synthetic one has none.
  const last = messages.findLast(({ role }) => role !== 'system');
  if (last?.role !== 'user' || last.metadata) return false;
  const stored = await ctx.session.context({ sessionID }).catch(() => []);
  const turnStart = stored.findLastIndex(({ type }) => type === 'assistant' || type === 'user');
  return stored.slice(turnStart + 1).some(({ metadata }) => metadata?.notice === 'restart');
}

/** The system prompt then has today's date, so the messages in which opencode has told of its own midnights would mislead. */
function showOwnerDate(request: Request, timezone: string): void {
  request.system = request.system.map((part) => ({ ...part, text: withOwnerDate(part.text, timezone) }));
  replaceMessages(request, isUpdate, (message) => {
    const told = textOf(message);
    const text = told.replace(/^Today's date is now: .*\n*/m, '');
    return text === told ? [message] : text ? [{ ...message, content: [{ type: 'text', text }] }] : [];
  });
}

function leaveAnswersOut(request: Request): void {
  replaceMessages(request, isAnswer, () => []);
}

function showCarriedTexts(request: Request): void {
  replaceMessages(request, carriesTexts, (message) => [...textsCarriedBy(message).map(userMessage), message]);
}

/** A request may have thousands of messages, and few are ever replaced. So `isMeant` must be quick, and build nothing. */
function replaceMessages(
  request: Request,
  isMeant: (message: Message) => boolean,
  replace: (message: Message) => Message[],
): void {
  if (request.messages.some(isMeant))
    request.messages = request.messages.flatMap((message) => (isMeant(message) ? replace(message) : message));
}

function isAnswer(message?: Message): boolean {
  return message?.role === 'user' && message.content[0]?.text === ANSWER_STAND_IN;
}

/** Whether opencode tells in this message of a change to its instructions. */
function isUpdate({ role }: Message): boolean {
  return role === 'system';
}

function lastOfUser({ messages }: Request): Message | undefined {
  return messages.findLast(({ role }) => role === 'user');
}

function userMessage(text: string): Message {
  return { role: 'user', content: [{ type: 'text', text }] };
}

function textOf(message?: Message): string {
  return message?.content.flatMap(({ type, text }) => (type === 'text' && text) || []).join('\n') ?? '';
}

/**
 * Gives the ids of opencode's built-in skills. If they can't be listed it gives none, so that no listing is dropped.
 */
async function builtinSkillsOf(ctx: Context): Promise<string[]> {
  const skills = await ctx.skill.list().catch(() => undefined);
  return skills?.data.flatMap(({ id, path }) => (path.startsWith('/builtin/') ? [id] : [])) ?? [];
}

async function isGemini(ctx: Context, { providerID, id }: Request['model']): Promise<boolean> {
  const models = await ctx.model.list().catch(() => undefined);
  const model = models?.data.find((each) => each.providerID === providerID && each.id === id);
  return /gemini|google/i.test(`${providerID} ${id} ${model?.package}`) && !/claude|anthropic/i.test(id);
}
