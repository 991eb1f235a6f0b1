import { setTimeout as sleep } from 'node:timers/promises';
import type { Hooks } from '@opencode-ai/plugin';
import type { Agent, UserMessage } from '@opencode-ai/sdk/v2';
import type { Host } from '../host.js';
import type { HostListener } from '../listener.js';
import type { StoredMessage } from './messages.js';
import { hasEnvironment, withPrompt } from './system-prompt.js';
import type { RecentTurns, Turn } from './turns.js';

const HOUSEKEEPERS = ['title', 'summary', 'compaction'];
const UNTITLED = /^New session - \d{4}-/;
const TITLE_WAIT = 1500;
const WORD_JOINER = '\u2060';

interface Needs {
  listener: HostListener;
  host: Pick<Host, 'session'>;
  turns: RecentTurns;
  /** By name, the hidden ones too. */
  agents(): Promise<Map<string, Agent>>;
  hasOtherPlugins(): boolean;
  /** The tools that the host offers for us. */
  toolNames: string[];
}

/** The hooks around a model request, in the order that the host calls them. */
export function requestHooks(needs: Needs): Hooks {
  const { listener, turns, agents, toolNames } = needs;
  return {
    async 'experimental.chat.messages.transform'(_, output) {
      const messages = output.messages as StoredMessage[];
      const { info, parts = [] } = messages.findLast((message) => message.info.role === 'user') ?? {};
      if (info?.role !== 'user') return;
      const user = parts.flatMap((part) => (part.type === 'text' && !part.synthetic ? [part.text] : []));
      const all = parts.flatMap((part) => (part.type === 'text' ? [part.text] : []));
      const told = { message: info, user: (user.length > 0 ? user : all).join('\n'), cancelled: undefined };
      const turn = turns.note(info.sessionID, { ...told, messages });
      await letTitleGoFirst(needs, turn, info).catch(() => {});
      turn.onTitled = undefined;
    },

    async 'experimental.chat.system.transform'({ sessionID = '', model }, { system }) {
      const turn = turns.find(sessionID);
      if (!turn?.message) return;
      const { message, user = '' } = turn;
      const isChatDue = !turn.isSummarising && !turn.onTitled;
      const known = await agents();
      if (!isChat(system, isChatDue, known)) return;
      // For a minute, the host retries any error whose text sounds like a provider's. This looks the same, and does not.
      if (turn.cancelled) throw new Error(turn.cancelled.replace(/\w(?=\w)/g, `$&${WORD_JOINER}`));

      const { agent } = message;
      const request = { agent, model: { providerID: model.providerID, modelID: model.id }, system: [...system], user };
      const { prompt: agentPrompt, steps: stepLimit } = known.get(agent) ?? {};
      const { prompt, cancel } = await listener.request(sessionID, { ...request, stepLimit });
      turn.cancelled = cancel;
      if (cancel) throw new Error(cancel);
      if (!prompt) return;
      const changed = withPrompt(system, prompt, { agentPrompt, ownSystem: message.system });
      system.splice(0, system.length, ...changed);
    },

    async 'chat.params'({ sessionID, agent, message }) {
      if (agent === 'title') return turns.note(sessionID, { isTitled: true }).onTitled?.();
      if (agent === 'compaction') return void turns.note(sessionID, { isSummarising: false });
      if (await listener.covers(sessionID, agent)) return;
      // The host leaves out the tools that the message turns off. This copy of the message is not stored.
      message.tools = { ...message.tools, ...Object.fromEntries(toolNames.map((name) => [name, false])) };
    },
  };
}

/** Another plugin may have changed the list in any way. If it left no trace of the host's text, the moment decides. */
function isChat(system: string[], isChatDue: boolean, agents: Map<string, Agent>): boolean {
  if (hasEnvironment(system)) return true;
  const openings = HOUSEKEEPERS.flatMap((agent) => agents.get(agent)?.prompt?.trim().slice(0, 200) || []);
  return isChatDue && !openings.some((opening) => system.some((entry) => entry.includes(opening)));
}

/** The host asks for a title beside a session's first request. Once that has passed, the moment can't mislead. */
async function letTitleGoFirst({ host, agents, hasOtherPlugins }: Needs, turn: Turn, { sessionID }: UserMessage) {
  const spoken = turn.messages?.filter(({ parts }) => parts.some((part) => !('synthetic' in part && part.synthetic)));
  if (turn.isTitled || turn.isSummarising || spoken?.length !== 1 || !hasOtherPlugins()) return;
  const titled = new Promise<void>((resolve) => Object.assign(turn, { onTitled: resolve }));
  const isComing = (await agents()).has('title') && UNTITLED.test((await host.session(sessionID))?.title ?? '');
  if (isComing) await Promise.race([titled, sleep(TITLE_WAIT, undefined, { ref: false })]);
}
