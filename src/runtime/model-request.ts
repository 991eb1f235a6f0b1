import { takeNews } from '../actors/delivery/news.js';
import type { Services } from '../actors/services.js';
import { keptSystem } from '../actors/session/before-turn.js';
import type { PromptSource } from '../actors/session/gate.js';
import { promptSourceOf } from '../actors/session/gate.js';
import { mayPay } from '../actors/session/may-pay.js';
import { scopeOf } from '../actors/session/scope.js';
import type { Session } from '../actors/session/session.js';
import type { LiveSession } from '../actors/session/sessions.js';
import type { Host } from '../host/host.js';
import { nameOf } from '../host/models.js';
import type { IncomingMessage, ModelRequest, RequestChanges, ToolOffer } from '../host/requests.js';
import type { Part } from '../machines/conversation.js';
import type { TurnChanges } from '../machines/session/stages.js';
import type { ToolServices } from '../tools/tool.js';
import { includes, isCovered } from '../workspace/settings/coverage.js';

/** The way of a request: `enterMessage` when a message comes, and then `prepareRequest` before each call of the model. */

/** A message is about to enter a session. Gives the texts, hidden from the user, that enter with it. */
export async function enterMessage(
  services: ToolServices,
  host: Host,
  id: string,
  message: IncomingMessage,
): Promise<string[]> {
  const { sessions, workspace, tools } = services;
  const { fromUser, agent, findAgent, isNested } = message;
  if (isNested) sessions.leaveAlone(id);
  if (fromUser) noteSpeaker(services, await sessions.open(host, id));
  const { session } = await sessions.open(host, id);
  // If hooks apply to every agent, the session's need not be looked up.
  session.noteMessageFor(agent ?? (workspace.settings.agents === null ? undefined : await findAgent?.()));
  const scope = await scopeOf(services, session, session.addressee);
  if (!isCovered(scope)) return [];
  session.calls.noteMessage();
  const { request } = await sessions.atGate(host, id, { type: 'message' });
  await tools.sync();
  const texts = scope.isOwn ? await textsToCarry(services, session, message, request.texts) : [];
  const context = await workspace.orAfterFailure('run before_turn', contextFor(services, session, message, texts), []);
  return [...texts, ...context];
}

/** The agent is about to call the model. Gives how the hooks change that request. */
export async function prepareRequest(
  services: ToolServices,
  host: Host,
  id: string,
  { agent, model, system, user, stepLimit, tools, isResumed }: ModelRequest,
): Promise<RequestChanges> {
  const { sessions, heartbeat, children, hooks } = services;
  if (!(await isWithinLimits(services, host, id, { isResumed }))) return {};
  const { session } = await sessions.open(host, id);
  const scope = await scopeOf(services, session, agent);
  const source = await promptSourceOf(services, session, agent, system);
  const leftAlone = source.authors?.length === 0;
  const event = {
    type: 'request',
    agent: source.key,
    system,
    user,
    model: nameOf(model),
    stepLimit,
    leftAlone,
  } as const;
  const { request, recoveryPrompt } = await sessions.atGate(host, id, event, agent);
  if (!isCovered(scope)) return {};
  session.memory.flush();
  session.calls.noteRequest();
  if (scope.isOwn && !session.info.parent && !session.run) heartbeat.rememberModel(id, model);
  children.tellRoot({ type: 'activity' });
  if (!leftAlone && request.cancel) return { cancel: request.cancel };
  const usual = promptChanges(services, session, source, system);
  if (!leftAlone) usual.prompt ??= recoveryPrompt;
  if (!(await hooks.anyHandles('before_turn'))) return usual;
  const calling = { type: 'model.calling', turn: Math.max(session.calls.turn, 1), tools } as const;
  const { changes } = await sessions.atGate(host, id, calling);
  session.calls.onlyTools = changes.tools;
  return withChanges(usual, changes);
}

/** OpenCode 2 is about to send the session to the model outside any turn. */
export async function prepareSideRequest(
  services: ToolServices,
  session: Session,
  { agent, system }: Pick<ModelRequest, 'agent' | 'system'>,
): Promise<RequestChanges> {
  if (session.run)
    return {
      cancel:
        'This session belongs to the heartbeat or a job, whose budget could not count this request. Send it a message first.',
    };
  if (!isCovered(await scopeOf(services, session, agent))) return {};
  const usual = promptChanges(services, session, await promptSourceOf(services, session, agent, system), system);
  return withChanges(usual, { system: keptSystem(session) });
}

/** The prompt that the hooks have given before. Only the workspace's own agents also get the date in the owner's zone. */
function promptChanges(
  { workspace }: Services,
  { memory }: Session,
  { key, isOwn, authors }: PromptSource,
  system: string[],
): RequestChanges {
  const prompt = (isOwn && memory.record.beatPrompt) || memory.promptFor(key, system);
  return authors ? { prompt } : { prompt, timezone: workspace.settings.timezone ?? undefined };
}

/** Gives the hooks' instruction for a summary, or `undefined` to keep opencode's. */
export async function prepareSummary(
  services: ToolServices,
  host: Host,
  id: string,
  { prompt, agent }: { prompt: string; agent?: string },
): Promise<string | undefined> {
  if (!(await isWithinLimits(services, host, id, { isSummary: true }))) return undefined;
  const { session, request } = await services.sessions.atGate(host, id, { type: 'compact', prompt }, agent);
  const isOurs = isCovered(await scopeOf(services, session)) && request.prompt !== prompt;
  return (isOurs && request.prompt) || undefined;
}

/** Says which tools a session's next request may offer. Nobody could answer a question in an unattended run. */
export async function toolsToOffer(services: ToolServices, session: Session, agent: string): Promise<ToolOffer> {
  const { tools } = services;
  const scope = await scopeOf(services, session, agent);
  const attended = tools.known.filter(({ isAttended }) => isAttended).map(({ name }) => name);
  const needPerson = session.run ? ['question', ...attended] : [];
  if (scope.isOwn) return { withheld: [...tools.withheld({ isJob: session.ownJob !== undefined }), ...needPerson] };
  return {
    withheld: needPerson,
    ours: tools.known.filter(({ file }) => includes(scope, file)).map(({ name }) => name),
  };
}

/** Tells the session's chart who has sent a user's message. A subagent's task comes as one too. */
function noteSpeaker({ sessions, hosts }: Services, { session, actor }: LiveSession): void {
  const parent = sessions.above(session)[0]?.session;
  session.parentAgent = parent?.agent;
  const run = parent?.activity === 'free' ? undefined : parent?.run;
  if (run) {
    session.memory.setJob(parent?.ownJob);
    actor.send({ type: 'delegated', run });
    return;
  }
  hosts.latest = session.host;
  session.spokeAt = Date.now();
  actor.send({ type: 'user.spoke' });
}

/** A person's turn is never held back. A run's must be within its limits. */
async function isWithinLimits(
  services: Services,
  host: Host,
  id: string,
  request: { isSummary?: boolean; isResumed?: boolean },
): Promise<boolean> {
  const { sessions, workspace } = services;
  try {
    return !sessions.runOf(id) || (await mayPay(services, await sessions.open(host, id), request));
  } catch (error) {
    workspace.log.trouble("check the heartbeat's budget", error);
    return true;
  }
}

/** Adds to the notes and notifications what an undo has taken back, and the news from the inbox. */
async function textsToCarry(
  services: Services,
  session: Session,
  { fromUser, receipt }: IncomingMessage,
  briefing: string[],
): Promise<string[]> {
  const takingUndone = session.memory.takeUndone((sent) => session.host.wasUndone(session.info, sent));
  const undone = await services.workspace.orAfterFailure('look for undone messages', takingUndone, []);
  const texts = [...undone, ...briefing, ...(fromUser ? await takeNews(services, session) : [])];
  if (texts.length > 0) session.memory.noteCarried(receipt, texts);
  return texts;
}

/** Runs `before_turn` for a message that enters with these texts, and gives its `context`. */
async function contextFor(
  services: ToolServices,
  session: Session,
  message: IncomingMessage,
  texts: string[],
): Promise<string[]> {
  if (!(await services.hooks.anyHandles('before_turn'))) return [];
  const agent = message.agent ?? (await message.findAgent?.()) ?? session.addressee;
  session.noteMessageFor(agent);
  const { withheld, ours } = await toolsToOffer(services, session, agent);
  const others = services.tools.registered.filter(({ name }) => ours?.includes(name) === false);
  const left = [...withheld, ...others.map(({ name }) => name)];
  const tools = (await message.findTools?.(agent))?.filter(({ name }) => !left.includes(name));
  const parts = [...message.parts, ...texts.map((text): Part => ({ type: 'text', text, synthetic: true }))];
  const event = { type: 'message.entering', turn: 0, parts, tools } as const;
  const { context } = (await services.sessions.atGate(session.host, session.id, event)).changes;
  return context ? [context] : [];
}

function withChanges(usual: RequestChanges, { system, tools, skip }: TurnChanges): RequestChanges {
  const { text, append = true } = usual.prompt ?? {};
  const prompt = system ? { text: text ? `${text}\n\n${system}` : system, append } : usual.prompt;
  return { ...usual, prompt, onlyTools: tools, cancel: skip };
}
