import { setTimeout as sleep } from 'node:timers/promises';
import type { Hooks } from '@opencode-ai/plugin';
import type { Agent, UserMessage } from '@opencode-ai/sdk/v2';
import { textOf } from '../../machines/session/session.js';
import { withOwnerDate } from '../owner-date.js';
import type { Adapter } from './adapter-state.js';
import type { LastRequest } from './last-requests.js';
import type { StoredMessage } from './messages.js';
import { isAnswerToOwner, toParts } from './messages.js';
import { hasEnvironment, withPrompt } from './system-prompt.js';

const HIDDEN_AGENTS = ['title', 'summary', 'compaction'];
/** opencode needs these to answer a call of an unknown tool, and to get structured output. */
const INTERNAL_TOOLS = ['invalid', 'StructuredOutput'];
export const UNTITLED = /^New session - \d{4}-/;
const TITLE_WAIT = 1500;
const WORD_JOINER = '\u2060';

/** The hooks around a model request, in the order that the host calls them. `toolNames` are those that we registered. */
export function requestHooks(
  adapter: Adapter,
  toolNames: string[],
  onRequest: (session: string) => Promise<void>,
): Hooks {
  const { listener, lastRequests, agents } = adapter;
  return {
    async 'experimental.chat.messages.transform'(_, output) {
      const messages = output.messages as StoredMessage[];
      // opencode goes on with the list that it passed, so that must be changed in place.
      for (const answer of messages.filter(isAnswerToOwner)) messages.splice(messages.indexOf(answer), 1);
      const { info, parts = [] } = messages.findLast((message) => message.info.role === 'user') ?? {};
      if (info?.role !== 'user') return;
      await onRequest(info.sessionID);
      const all = parts.flatMap(toParts);
      const own = all.filter((part) => !('synthetic' in part));
      const told = {
        message: info,
        user: textOf(own, 'text') || textOf(all, 'text'),
        cancelled: undefined,
        onlyTools: undefined,
      };
      const last = lastRequests.note(info.sessionID, { ...told, messages });
      await letTitleGoFirst(adapter, last, info).catch(() => {});
      last.onTitled = undefined;
    },

    async 'experimental.chat.system.transform'({ sessionID = '', model }, { system }) {
      const last = lastRequests.find(sessionID);
      if (!last?.message) return;
      const { message, user = '' } = last;
      const isChatDue = !last.isSummarising && !last.onTitled;
      const known = await agents().catch(() => new Map<string, Agent>());
      if (!isChat(system, isChatDue, known)) return;
      // opencode retries for a minute on any error that sounds like a provider's. With invisible word joiners the text
      // looks the same to the user, but matches none of opencode's patterns.
      if (last.cancelled) throw new Error(last.cancelled.replace(/\w(?=\w)/g, `$&${WORD_JOINER}`));

      const { agent } = message;
      const request = { agent, model: { providerID: model.providerID, modelID: model.id }, system: [...system], user };
      const { prompt: agentPrompt, steps: stepLimit } = known.get(agent) ?? {};
      const { prompt, cancel, timezone, onlyTools } = await listener.request(sessionID, { ...request, stepLimit });
      Object.assign(last, { cancelled: cancel, onlyTools });
      if (cancel) throw new Error(cancel);
      const changed = prompt ? withPrompt(system, prompt, { agentPrompt, messageSystem: message.system }) : system;
      system.splice(0, system.length, ...changed.map((entry) => (timezone ? withOwnerDate(entry, timezone) : entry)));
    },

    async 'chat.params'({ sessionID, agent, message }) {
      if (agent === 'title') return lastRequests.note(sessionID, { isTitled: true }).onTitled?.();
      if (agent === 'compaction') return void lastRequests.note(sessionID, { isSummarising: false });
      const offer = await listener.toolsToOffer(sessionID, agent);
      const withheld = [...offer.withheld, ...toolNames.filter((name) => offer.ours?.includes(name) === false)];
      const { onlyTools } = lastRequests.find(sessionID) ?? {};
      if (withheld.length === 0 && !onlyTools) return;
      // The host leaves out the tools that the message turns off. This copy of the message is not stored.
      message.tools = { ...message.tools, ...Object.fromEntries(withheld.map((name) => [name, false])) };
      if (onlyTools) message.tools = turningOffAllBut([...onlyTools, ...INTERNAL_TOOLS], message.tools);
    },
  };
}

/**
 * Tells a chat's request from that for a title or a summary. Another plugin may have removed all of opencode's text
 * from `system`. In that case `isChatDue` decides, which says that no such other request is expected now.
 */
function isChat(system: string[], isChatDue: boolean, agents: Map<string, Agent>): boolean {
  if (hasEnvironment(system)) return true;
  const openings = HIDDEN_AGENTS.flatMap((agent) => agents.get(agent)?.prompt?.trim().slice(0, 200) || []);
  return isChatDue && !openings.some((opening) => system.some((entry) => entry.includes(opening)));
}

/**
 * opencode asks for a title at the same time as a session's first answer. Holding the chat's request until the title's
 * has passed lets `isChat` tell the two apart, whatever another plugin does to their prompts.
 */
async function letTitleGoFirst({ host, agents, config }: Adapter, last: LastRequest, { sessionID }: UserMessage) {
  const spoken = last.messages?.filter(({ parts }) => parts.some((part) => !('synthetic' in part && part.synthetic)));
  if (last.isTitled || last.isSummarising || spoken?.length !== 1 || config().plugin?.length === 1) return;
  const titled = new Promise<void>((resolve) => Object.assign(last, { onTitled: resolve }));
  const isComing = (await agents()).has('title') && UNTITLED.test((await host.session(sessionID))?.title ?? '');
  if (isComing) await Promise.race([titled, sleep(TITLE_WAIT, undefined, { ref: false })]);
}

/** opencode 1 does not tell us its tools, but looks each one up here by name. */
function turningOffAllBut(kept: string[], switches: Record<string, boolean>): Record<string, boolean> {
  return new Proxy(switches, {
    get: (target, name) => (typeof name === 'string' && !kept.includes(name) ? false : Reflect.get(target, name)),
  });
}
