import { randomBytes } from 'node:crypto';
import type { Config, Hooks, PluginInput } from '@opencode-ai/plugin';
import type { Event, Part, UserMessage } from '@opencode-ai/sdk/v2';
import { messageOf } from '../../support/errors.js';
import type { Host } from '../host.js';
import type { Attach, HostListener } from '../listener.js';
import { asksByDefault, isRuledByName } from '../permission-rules.js';
import { isSentByPlugin } from '../shared.js';
import type { Adapter } from './adapter-state.js';
import { agentsOf, configureAgents } from './agents.js';
import { compactionHook } from './compaction.js';
import { followEvents } from './events.js';
import { createHost } from './host.js';
import { LastRequests } from './last-requests.js';
import { toHistory, toParts } from './messages.js';
import { mirrorRules } from './mirror-rules.js';
import { followPrompts } from './permissions.js';
import { requestHooks } from './requests.js';
import { SerialCalls } from './serial-calls.js';
import { SlashCommand } from './slash-command.js';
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
  /** The agents as they were configured before we added to them. */
  let usersAgents: Config['agent'];
  // A tool that asks by default may lack a rule of its own.
  const ruleFor: Host['ruleFor'] = async (agent, tool, patterns) => {
    const rules = (await agents()).get(agent)?.permission ?? [];
    const action = await host.ruleFor(agent, tool, patterns);
    const asks = asksByDefault(listener?.tools() ?? [], tool) && !isRuledByName(rules, tool, patterns);
    return action === 'allow' && asks ? 'ask' : action;
  };
  const listener: HostListener | undefined = withSubstituteAgent(
    attach,
    () => usersAgents,
    agents,
  )({ ...host, history, ruleFor });
  if (!listener) return {};
  const calls = new SerialCalls();
  const adapter: Adapter = { input, host, listener, agents, lastRequests, calls, config: () => config };
  const command = new SlashCommand(adapter);
  const onEvent = followEvents(listener);
  const onPrompt = followPrompts(adapter);
  const tools = await toolHooks(adapter);
  const definition = await listener.agentDefinition();
  const toolNames = Object.keys(tools.tool ?? {});

  return {
    ...tools,
    ...requestHooks(adapter, toolNames, (session) => command.noteRequest(session)),
    'command.execute.before': command.execute,
    async config(given) {
      config = given;
      usersAgents = { ...config.agent };
      configureAgents(config, listener.tools(), definition);
      mirrorRules(config, listener.tools());
      command.configure(config);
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
      if (await command.noteMessage(message as UserMessage, parts as Part[])) return;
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

    'experimental.session.compacting': compactionHook(adapter),
    dispose: () => listener.detach(),
  };
}
