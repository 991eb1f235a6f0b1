import type { Config, PluginInput } from '@opencode-ai/plugin';
import type { Agent } from '@opencode-ai/sdk/v2';
import { matches } from '../../support/wildcard.js';
import type { AgentDefinition } from '../../workspace/agent-definition.js';
import { namesTools } from '../permission-rules.js';
import { deniedToPlan, PLAN_AGENT } from '../plan-agent.js';
import type { OfferedTool } from '../requests.js';
import { PLAIN_AGENT } from '../shared.js';
import { createRequest } from './client.js';

type Rule = string | Record<string, string>;
type Rules = Record<string, Rule>;

/** opencode's own agents: those that may use any tool, and those that get none which they do not name. */
const AGENTS_WITH_TOOLS = ['build', 'plan', 'general'];
const AGENTS_WITHOUT_TOOLS = ['explore', 'title', 'summary', 'compaction'];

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

/** Adds the agent `evolve`, and the rules that our tools need: those that `plan` is denied, and those that ask first. */
export function configureAgents(config: Config, tools: OfferedTool[], definition: AgentDefinition | undefined): void {
  const agents = keepPlainAgent(config, definition);
  const agent = agents[PLAN_AGENT];
  const [global, own] = [asMap(config.permission as Rule | Rules), asMap(agent?.permission as Rule | Rules)];
  // The last matching rule wins, so the user's rules go last. A trailing `*` keeps our keys distinct from theirs.
  const denials = deniedToPlan(tools).map((tool) => [
    `${tool}*`,
    ruleWithDefault('deny', tool, Object.entries(global)),
  ]);
  const permission = Object.fromEntries([...denials.filter(([key]) => !(String(key) in own)), ...Object.entries(own)]);
  agents[PLAN_AGENT] = { ...agent, permission };
  addAskingRules(config, tools);
}

/**
 * Makes opencode ask before the tools that want that. The rules go to each agent, since a global one would also give the
 * tool to those that are denied everything, such as `explore`.
 */
function addAskingRules(config: Config, tools: OfferedTool[]): void {
  const agents = config.agent ?? {};
  const global = asMap(config.permission as Rule | Rules);
  const asking = tools.filter((tool) => tool.asksByDefault).map(({ name, declared }) => declared ?? name);
  for (const name of new Set([...AGENTS_WITH_TOOLS, ...Object.keys(agents)])) {
    if (AGENTS_WITHOUT_TOOLS.includes(name)) continue;
    const rules = { ...asMap(agents[name]?.permission as Rule | Rules) };
    const given = [...Object.entries(global), ...Object.entries(rules)];
    for (const tool of asking) {
      const isNamed = given.some(([key]) => namesTools(key) && matches(key, tool));
      // To allow everything is not to name the tool.
      const counted = given.flatMap(([key, rule]): Array<[string, Rule]> => {
        if (namesTools(key) || asMap(rule)['*'] !== 'allow') return [[key, rule]];
        return isNamed ? [] : [[key, { ...(asMap(rule) as Record<string, string>), '*': 'ask' }]];
      });
      delete rules[tool];
      rules[tool] = ruleWithDefault('ask', tool, counted);
    }
    agents[name] = { ...agents[name], permission: { ...rules, [askingName('*')]: 'ask' } as never };
  }
}

/**
 * opencode 1 takes no rule after its start. So a tool that has none of its own, as one that was added later, asks under
 * this name.
 */
export const askingName = (tool: string): string => `${tool} (asks first)`;

/** Whether the user has given an agent a prompt or rules of its own. */
export function isDefined(agent: NonNullable<Config['agent']>[string]): boolean {
  return Boolean(agent?.prompt) || Object.keys(agent?.permission ?? {}).length > 0;
}

/** A later plugin may replace or empty `config.agent`. So the plain agent is added whenever that is read, if it is missing. */
function keepPlainAgent(config: Config, inWorkspace: AgentDefinition | undefined): NonNullable<Config['agent']> {
  const { name, description } = PLAIN_AGENT;
  let agents = config.agent ?? {};
  const given = agents[name];
  // An agent of this name that the user has defined comes back as it was, with its rules.
  if (!given?.prompt && !given?.description && (inWorkspace || !isDefined(given))) {
    // Rules alone define no agent, or allowing it one tool would also give it a shell. They go last, and so win.
    const own = asMap(given?.permission as Rule | Rules);
    const others = Object.entries(inWorkspace?.permission ?? {}).filter(([key]) => !(key in own));
    const permission = { ...Object.fromEntries(others), ...own };
    Reflect.set(agents, name, { description, ...inWorkspace, mode: 'primary', ...given, permission });
  }
  let definition = agents[name];
  const get = () => {
    if (agents[name]) definition = agents[name];
    else Reflect.set(agents, name, definition);
    return agents;
  };
  const set = (given: Config['agent']): void => {
    agents = given ?? {};
  };
  Object.defineProperty(config, 'agent', { enumerable: true, configurable: true, get, set });
  return get();
}

/** An agent's rules outrank the global ones, so the user's rules for the tool are repeated after our default. */
function ruleWithDefault(action: string, tool: string, given: Array<[string, Rule]>): Record<string, string> {
  const patterns = new Map([['*', action]]);
  for (const [key, rule] of given) {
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
