import { DENIED_TO_PLAN, PLAN_AGENT } from '../plan-agent.js';
import { PLAIN_AGENT } from '../shared.js';
import type { Context } from './messages.js';

export async function configureAgents(ctx: Context): Promise<void> {
  await ctx.agent.transform((agents) => {
    const { name, description } = PLAIN_AGENT;
    if (!agents.get(name)) agents.update(name, (agent) => Object.assign(agent, { description, mode: 'primary' }));
    if (!agents.get(PLAN_AGENT)) return;
    agents.update(PLAN_AGENT, ({ permissions }) => {
      // Our denials go beside opencode's denial of `edit`. The user's rules come later, and so outrank them.
      const own = permissions.findIndex(({ action, effect }) => action === 'edit' && effect === 'deny');
      const denials = DENIED_TO_PLAN.map((action) => ({ action, resource: '*', effect: 'deny' as const }));
      permissions.splice(own < 0 ? permissions.length : own, 0, ...denials);
    });
  });
}
