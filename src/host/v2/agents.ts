import { homedir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { AgentDefinition } from '../../workspace/agent-definition.js';
import type { HostListener } from '../listener.js';
import { deniedToPlan, PLAN_AGENT } from '../plan-agent.js';
import type { OfferedTool } from '../requests.js';
import { PLAIN_AGENT } from '../shared.js';
import type { Context } from './messages.js';

type Editor = Parameters<Parameters<Context['agent']['transform']>[0]>[0];
type Agent = NonNullable<ReturnType<Editor['get']>>;

const START_LIMIT = 30_000;

/** The permissions that OpenCode 2 has renamed. */
const RENAMED: Record<string, string> = { bash: 'shell', task: 'subagent', write: 'edit', patch: 'edit' };

/**
 * Adds the agent `evolve`, and denies `plan` the writing builtins. opencode runs our transform, then those of later plugins, and
 * only then applies the user's config. Gives the function to await before agents, rules or models are used: it waits for all
 * that, and then completes the agent, which a later plugin may even have removed.
 */
export async function configureAgents(ctx: Context, listener: HostListener): Promise<() => Promise<void>> {
  /** The rules that the config has added to each agent that was there. */
  const additions = new Map<string, Agent['permissions']>();
  await ctx.agent.transform((agents) => {
    if (!agents.get(PLAIN_AGENT.name)) addPlainAgent(agents);
    additions.clear();
    for (const agent of agents.list())
      onRulesAdded(agent, (rules) => additions.set(agent.id, [...(additions.get(agent.id) ?? []), ...rules]));
    if (agents.get(PLAN_AGENT)) agents.update(PLAN_AGENT, (plan) => denyWriting(plan, listener.tools()));
  });

  async function complete(): Promise<void> {
    const deadline = performance.now() + START_LIMIT;
    // opencode lists no plugin until it has started them all. Listing the agents runs the transforms.
    const isStarted = async () =>
      (await ctx.plugin.list()).data.length > 0 && (await ctx.agent.list()) && additions.size > 0;
    while (!(await isStarted()) && performance.now() < deadline) await sleep(50, undefined, { ref: false });
    const definition = await listener.agentDefinition();
    // A transform that is added now runs last.
    await ctx.agent.transform((agents) => {
      const added = additions.get(PLAIN_AGENT.name);
      const rules = globalRulesIn(agents);
      // If the agent was still there for the config and is gone now, the user has disabled it.
      if (rules && !added && !agents.get(PLAIN_AGENT.name)) addPlainAgent(agents, rules);
      const agent = agents.get(PLAIN_AGENT.name);
      // Rules alone define no agent, or allowing it one tool would also give it a shell.
      const isUsersOwn = agent?.system || agent?.description !== PLAIN_AGENT.description;
      const own = without(added ?? [], rules ?? added ?? []);
      if (definition && !isUsersOwn) agents.update(PLAIN_AGENT.name, (plain) => define(plain, definition, own));
    });
  }

  let completing: Promise<void> | undefined;
  return () => {
    completing ??= complete().catch((error: unknown) => {
      completing = undefined;
      throw error;
    });
    return completing;
  };
}

function addPlainAgent(agents: Editor, rules: Agent['permissions'] = []): void {
  agents.update(PLAIN_AGENT.name, (agent) => {
    Object.assign(agent, { description: PLAIN_AGENT.description, mode: 'primary' });
    agent.permissions.push(...rules);
  });
}

/** Gives the agent the workspace's definition. A model that the user has chosen for it here stays, and their `own` rules for it win. */
function define(
  agent: Agent,
  { prompt, description, model, variant, steps, permission, permissions = [] }: AgentDefinition,
  own: Agent['permissions'],
): void {
  const [, providerID, id, chosen = variant] = /^([^/]+)\/([^#]+)(?:#(.+))?$/.exec(model ?? '') ?? [];
  Object.assign(agent, prompt && { system: prompt }, description && { description }, steps && { steps });
  if (providerID && !agent.model)
    Object.assign(agent, { model: { providerID, id, ...(chosen && { variant: chosen }) } });
  const rules = Object.entries(permission).flatMap(([key, rule]) =>
    Object.entries(typeof rule === 'string' ? { '*': rule } : rule).map(([resource, effect]) => ({
      action: RENAMED[key] ?? key,
      resource: resource.replace(/^~(?=\/|$)/, homedir()),
      effect,
    })),
  );
  agent.permissions.push(...rules, ...permissions, ...own);
}

/** Takes each of `others` out once. */
function without(rules: Agent['permissions'], others: Agent['permissions']): Agent['permissions'] {
  const left = [...rules];
  for (const other of others) {
    const index = left.findIndex((rule) => isDeepStrictEqual(rule, other));
    if (index >= 0) left.splice(index, 1);
  }
  return left;
}

/** Our denials go beside opencode's denial of `edit`. The user's rules come later, and so outrank them. */
function denyWriting({ permissions }: Agent, tools: OfferedTool[]): void {
  const own = permissions.findIndex(({ action, effect }) => action === 'edit' && effect === 'deny');
  const denials = deniedToPlan(tools).map((action) => ({ action, resource: '*', effect: 'deny' as const }));
  permissions.splice(own < 0 ? permissions.length : own, 0, ...denials);
}

/** opencode pushes the user's global rules onto those of every agent that it finds, even when there are none. */
function onRulesAdded({ permissions }: Agent, notice: (rules: Agent['permissions']) => unknown): void {
  const value = (...rules: Agent['permissions']): number => {
    notice(rules);
    return Array.prototype.push.apply(permissions, rules);
  };
  Object.defineProperty(permissions, 'push', { value, configurable: true });
}

/** A plugin can't read the config. But the hidden `title` agent has the user's global rules after its denial of everything. */
function globalRulesIn(agents: Editor): Agent['permissions'] | undefined {
  const rules = agents.get('title')?.permissions ?? [];
  const denial = rules.findIndex(
    ({ action, resource, effect }) => action === '*' && resource === '*' && effect === 'deny',
  );
  return denial === -1 ? undefined : rules.slice(denial + 1);
}
