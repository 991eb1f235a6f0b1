import type { Config } from '@opencode-ai/plugin';
import type { Host } from '../host.js';
import type { Attach } from '../listener.js';
import { PLAIN_AGENT } from '../shared.js';
import { isDefined } from './agents.js';

/** Unless the user has configured them, these agents of opencode's have the plain agent's prompt and rules. */
const SUBSTITUTES = ['build', 'general'];

/**
 * When a request comes during a reload, opencode 1 makes its list of agents before any plugin has added one, and keeps that
 * list until the next reload. Our prompts for the plain agent then go to one of opencode's own. The rest of the plugin is
 * still told the plain agent's name, so the same hooks apply.
 */
export function withSubstituteAgent(
  attach: Attach,
  usersAgents: () => Config['agent'],
  all: () => Promise<Map<string, unknown>>,
): Attach {
  /** Holds the substitute of each session in which the last prompt was ours. */
  const substituted = new Map<string, string>();
  const nameIn = <Name>(session: string, agent: Name) =>
    agent && substituted.get(session) === agent ? PLAIN_AGENT.name : agent;

  async function standingFor(agent: string): Promise<string> {
    const [known, configured = {}] = [await all(), usersAgents()];
    // Had the user defined or disabled the agent, opencode would have seen that without us.
    if (agent !== PLAIN_AGENT.name || known.has(agent) || configured[agent]?.disable) return agent;
    return SUBSTITUTES.find((name) => known.has(name) && !isDefined(configured[name])) ?? agent;
  }

  return (host) => {
    const substituting: Partial<Host> = {
      async agents() {
        const isSubstituted = (await standingFor(PLAIN_AGENT.name)) !== PLAIN_AGENT.name;
        return [...(await host.agents()), ...(isSubstituted ? [{ name: PLAIN_AGENT.name }] : [])];
      },
      ruleFor: async (agent, ...asked) => host.ruleFor(await standingFor(agent), ...asked),
      async prompt(session, prompt) {
        const agent = prompt.agent && (await standingFor(prompt.agent));
        if (agent && agent !== prompt.agent) {
          substituted.set(session.id, agent);
          listener?.lacks(
            `opencode lost the agent "${prompt.agent}" in a reload, so "${agent}" does its work until the next.`,
          );
        } else if (agent) substituted.delete(session.id);
        return host.prompt(session, { ...prompt, agent });
      },
    };
    const listener = attach({ ...host, ...substituting });
    return (
      listener && {
        ...listener,
        toolsToOffer: (id, agent) => listener.toolsToOffer(id, nameIn(id, agent)),
        request: (id, request) => listener.request(id, { ...request, agent: nameIn(id, request.agent) }),
        message(id, message) {
          if (message.fromUser) substituted.delete(id);
          return listener.message(id, { ...message, agent: nameIn(id, message.agent) });
        },
      }
    );
  };
}
