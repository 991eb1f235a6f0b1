import { randomBytes } from 'node:crypto';
import type { Config, Hooks, PluginInput } from '@opencode-ai/plugin';
import type { Event, Part } from '@opencode-ai/sdk/v2';
import { messageOf } from '../../support/errors.js';
import type { Host } from '../host.js';
import type { Attach, HostListener } from '../listener.js';
import { isSentByPlugin } from '../shared.js';
import { agentsOf, configureAgents } from './agents.js';
import { createRequest } from './client.js';
import { compactionHook } from './compaction.js';
import { followEvents } from './events.js';
import { createHost } from './host.js';
import { LastRequests } from './last-requests.js';
import { toHistory, toParts } from './messages.js';
import { mirrorRules } from './mirror-rules.js';
import { followPrompts, replyToPrompt } from './permissions.js';
import { requestHooks } from './requests.js';
import { SerialCalls } from './serial-calls.js';
import { withSubstituteAgent } from './substitute-agent.js';
import { toolHooks } from './tools.js';

/** All plugins of a directory get the same input object, so it shows when this package is listed twice. */
const adapted = new WeakSet<PluginInput>();

/**
 * Adapts opencode 1. Awaiting a session route here would deadlock, since those routes wait for this function to return.
 */
export async function adaptV1(input: PluginInput, attach: Attach): Promise<Hooks> {
  if (adapted.has(input)) return {};
  adapted.add(input);
  const { directory } = input;
  const agents = agentsOf(input);
  const host = createHost(input, agents);
  const lastRequests = new LastRequests();
  // Once a message has a `format`, opencode's history route always fails for that session.
  const history: Host['history'] = (session, agent) =>
    host.history(session, agent).catch((error: unknown) => {
      listener?.lacks(
        `opencode gave no history of a session, so hooks get it as of its last request: ${messageOf(error)}`,
      );
      return toHistory(lastRequests.find(session.id)?.messages ?? []);
    });
  let config: Config = {};
  const listener: HostListener | undefined = withSubstituteAgent(attach, () => config, agents)({ ...host, history });
  if (!listener) return {};
  const calls = new SerialCalls();
  const onEvent = followEvents(listener);
  const onPrompt = followPrompts({
    listener,
    rulesIn: async (id) => (await agents()).get(lastRequests.find(id)?.message?.agent ?? '')?.permission ?? [],
    reply: (id, answer) => replyToPrompt(createRequest(input.client), directory, id, answer),
  });
  const tools = await toolHooks({ listener, agents, calls, needsTextEnums: () => hasUnnamedGemini(config) });
  const toolNames = Object.keys(tools.tool ?? {});

  return {
    ...tools,
    ...requestHooks({
      listener,
      host,
      lastRequests,
      agents,
      toolNames,
      hasOtherPlugins: () => config.plugin?.length !== 1,
    }),

    async config(given) {
      config = given;
      configureAgents(config);
      mirrorRules(config, listener.tools());
    },

    async event({ event }) {
      try {
        calls.follow(event as Event);
        onPrompt(event as Event);
        onEvent(event as Event);
      } catch (error) {
        listener.trouble("follow opencode's events", error);
      }
    },

    async 'chat.message'({ sessionID }, { message, parts }) {
      // If a summary was aborted before its request, the flag is still set.
      if (lastRequests.find(sessionID)?.isSummarising) lastRequests.note(sessionID, { isSummarising: false });
      const fromUser = parts.some((part) => part.type !== 'text' || !(part.synthetic || isSentByPlugin(part.metadata)));
      const told = { fromUser, receipt: message.id, agent: message.agent, parts: (parts as Part[]).flatMap(toParts) };
      const texts = await listener.message(sessionID, told);
      // opencode orders parts by id, so the new ids are made to sort after those of the message's own parts.
      const prefix = (parts.at(-1)?.id ?? message.id.replace(/^msg/, 'prt')).slice(0, 16);
      for (const [index, text] of texts.entries()) {
        const id = `${prefix}zz${index.toString().padStart(2, '0')}${randomBytes(5).toString('hex')}`;
        parts.push({ id, sessionID, messageID: message.id, type: 'text', text, synthetic: true });
      }
    },

    'experimental.session.compacting': compactionHook({
      listener,
      lastRequests,
      history: (id) => host.history({ id, directory }, ''),
    }),

    dispose: () => listener.detach(),
  };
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
