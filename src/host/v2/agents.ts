import { setTimeout as sleep } from 'node:timers/promises';
import { DENIED_TO_PLAN, PLAN_AGENT } from '../plan-agent.js';
import { PLAIN_AGENT } from '../shared.js';
import type { Context } from './messages.js';

type Editor = Parameters<Parameters<Context['agent']['transform']>[0]>[0];
type Agent = NonNullable<ReturnType<Editor['get']>>;

const START_LIMIT = 30_000;

/**
 * Adds the plain agent, and denies `plan` the writing builtins. opencode runs our transform, then those of later plugins, and
 * only then applies the user's config. Gives the function to await before agents, rules or models are read: it waits for all
 * that, and brings the plain agent back if a later plugin has removed it.
 */
export async function configureAgents(ctx: Context): Promise<() => Promise<void>> {
  /** The agents that were there when the config was applied. */
  const configured = new Set<string>();
  await ctx.agent.transform((agents) => {
    if (!agents.get(PLAIN_AGENT.name)) addPlainAgent(agents);
    configured.clear();
    for (const agent of agents.list()) onRulesAdded(agent, () => configured.add(agent.id));
    if (agents.get(PLAN_AGENT)) agents.update(PLAN_AGENT, denyWriting);
  });

  const deadline = performance.now() + START_LIMIT;
  const has = async (name: string) => (await ctx.agent.list()).data.some(({ id }) => id === name);
  // opencode lists no plugin until it has started them all. Listing the agents runs the transforms.
  const isStarted = async () =>
    (await ctx.plugin.list()).data.length > 0 && (await ctx.agent.list()) && configured.size > 0;
  let restoring: Promise<unknown> | undefined;
  return async () => {
    while (!(await isStarted()) && performance.now() < deadline) await sleep(50, undefined, { ref: false });
    if (await has(PLAIN_AGENT.name)) return;
    // A transform that is added now runs last. If the agent was still there for the config, the user has disabled it.
    restoring ??= ctx.agent.transform((agents) => {
      const rules = globalRulesIn(agents);
      if (rules && !configured.has(PLAIN_AGENT.name) && !agents.get(PLAIN_AGENT.name)) addPlainAgent(agents, rules);
    });
    await restoring;
  };
}

function addPlainAgent(agents: Editor, rules: Agent['permissions'] = []): void {
  agents.update(PLAIN_AGENT.name, (agent) => {
    Object.assign(agent, { description: PLAIN_AGENT.description, mode: 'primary' });
    agent.permissions.push(...rules);
  });
}

/** Our denials go beside opencode's denial of `edit`. The user's rules come later, and so outrank them. */
function denyWriting({ permissions }: Agent): void {
  const own = permissions.findIndex(({ action, effect }) => action === 'edit' && effect === 'deny');
  const denials = DENIED_TO_PLAN.map((action) => ({ action, resource: '*', effect: 'deny' as const }));
  permissions.splice(own < 0 ? permissions.length : own, 0, ...denials);
}

/** opencode pushes the user's global rules onto those of every agent that it finds, even when there are none. */
function onRulesAdded({ permissions }: Agent, notice: () => unknown): void {
  const value = (...rules: Agent['permissions']): number => {
    notice();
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
