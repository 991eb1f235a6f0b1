import type { Config, PluginInput } from '@opencode-ai/plugin';
import type { Agent } from '@opencode-ai/sdk/v2';
import { matches } from '../../support/wildcard.js';
import { DENIED_TO_PLAN, PLAN_AGENT } from '../plan-agent.js';
import { PLAIN_AGENT } from '../shared.js';
import { createRequest } from './client.js';

type Rule = string | Record<string, string>;
type Rules = Record<string, Rule>;

/** Gives a directory's agents by name, including the hidden ones. */
export type Agents = () => Promise<Map<string, Agent>>;

/** The list is cached, because asking for it during a reload makes opencode lose the agents that plugins add. */
export function agentsOf({ client, directory }: PluginInput): Agents {
  let known: Agent[] | undefined;
  return async () => {
    known ??= await createRequest(client)<Agent[]>('get', '/agent', { query: { directory } });
    return new Map(known.map((agent) => [agent.name, agent]));
  };
}

export function configureAgents(config: Config): void {
  const agents = keepPlainAgent(config);
  const agent = agents[PLAN_AGENT];
  const [global, own] = [asMap(config.permission as Rule | Rules), asMap(agent?.permission as Rule | Rules)];
  // The last matching rule wins, so the user's rules go last. A trailing `*` keeps our keys distinct from theirs.
  const denials = DENIED_TO_PLAN.map((tool) => [`${tool}*`, deniedUnless(global, tool)]);
  const permission = Object.fromEntries([...denials.filter(([key]) => !(String(key) in own)), ...Object.entries(own)]);
  agents[PLAN_AGENT] = { ...agent, permission };
}

/** A later plugin may replace or empty `config.agent`. So the plain agent is added whenever that is read, if it is missing. */
function keepPlainAgent(config: Config): NonNullable<Config['agent']> {
  const { name, description } = PLAIN_AGENT;
  let agents = config.agent ?? {};
  // An agent of this name that the user has defined comes back as it was, with its rules.
  const definition = agents[name] ?? { description, mode: 'primary' };
  const get = () => {
    if (!agents[name]) Reflect.set(agents, name, definition);
    return agents;
  };
  const set = (given: Config['agent']): void => {
    agents = given ?? {};
  };
  Object.defineProperty(config, 'agent', { enumerable: true, configurable: true, get, set });
  return get();
}

/** An agent's rules outrank the global ones, so the user's global rules for the tool are repeated after our denial. */
function deniedUnless(global: Rules, tool: string): Record<string, string> {
  const patterns = new Map([['*', 'deny']]);
  for (const [key, rule] of Object.entries(global)) {
    if (!matches(key, tool)) continue;
    for (const [pattern, action] of Object.entries(asMap(rule))) {
      patterns.delete(pattern);
      patterns.set(pattern, action as string);
    }
  }
  return Object.fromEntries(patterns);
}

function asMap(rules: Rule | Rules | undefined): Rules {
  return typeof rules === 'string' ? { '*': rules } : (rules ?? {});
}
