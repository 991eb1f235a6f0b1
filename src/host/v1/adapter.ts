import { randomBytes } from 'node:crypto';
import type { Hooks, PluginInput } from '@opencode-ai/plugin';
import type { Event } from '@opencode-ai/sdk/v2';
import type { Attach } from '../listener.js';
import { isOwnPrompt } from '../shared.js';
import { configureAgents } from './agents.js';
import { followEvents } from './events.js';
import { createHost } from './host.js';
import { toolHooks } from './tools.js';

const REMEMBERED_TURNS = 1000;

/** A directory's plugins all get one input. So a second listed copy of this package does not run each hook again. */
const adapted = new WeakSet<PluginInput>();

/** Adapts opencode 1. Nothing here may await the host's session routes, which wait for this function to return. */
export async function adaptV1(input: PluginInput, attach: Attach): Promise<Hooks> {
  if (adapted.has(input)) return {};
  adapted.add(input);
  const host = createHost(input);
  const listener = attach(host);
  if (!listener) return {};
  const onEvent = followEvents(listener);
  /** The agent of each recent turn, which the system transform is not told. An idle can come late, so it clears nothing. */
  const agents = new Map<string, string>();
  let housekeeping: string[] | undefined;

  return {
    ...(await toolHooks(listener)),

    config: async (config) => configureAgents(config),

    async event({ event }) {
      try {
        onEvent(event as Event);
      } catch (error) {
        listener.trouble("follow opencode's events", error);
      }
    },

    async 'chat.message'({ sessionID }, { message, parts }) {
      const fromUser = parts.some((part) => part.type !== 'text' || !(part.synthetic || isOwnPrompt(part.metadata)));
      const texts = await listener.message(sessionID, { fromUser, agent: message.agent });
      // The host orders parts by id, so these sort after the message's own.
      const prefix = (parts.at(-1)?.id ?? message.id.replace(/^msg/, 'prt')).slice(0, 16);
      for (const [index, text] of texts.entries()) {
        const id = `${prefix}zz${index.toString().padStart(2, '0')}${randomBytes(5).toString('hex')}`;
        parts.push({ id, sessionID, messageID: message.id, type: 'text', text, synthetic: true });
      }
    },

    async 'experimental.chat.messages.transform'(_, { messages }) {
      const info = messages.findLast((message) => message.info.role === 'user')?.info;
      if (info?.role !== 'user') return;
      agents.delete(info.sessionID);
      agents.set(info.sessionID, info.agent);
      if (agents.size > REMEMBERED_TURNS) agents.delete(agents.keys().next().value as string);
    },

    async 'experimental.chat.system.transform'({ sessionID = '', model }, { system }) {
      const agent = agents.get(sessionID);
      if (!agent) return;
      housekeeping ??= await host.housekeepingPrompts().catch(() => undefined);
      if (!housekeeping || housekeeping.some((prompt) => system[0]?.startsWith(prompt))) return;
      const request = { agent, model: { providerID: model.providerID, modelID: model.id }, system: [...system] };
      const prompt = await listener.request(sessionID, request);
      if (prompt !== undefined) system.splice(0, system.length, prompt);
    },

    async 'experimental.session.compacting'({ sessionID }, output) {
      output.prompt = (await listener.compacting(sessionID)) ?? output.prompt;
    },

    dispose: () => listener.detach(),
  };
}
