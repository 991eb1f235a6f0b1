import { READ_ONLY_AGENT, WRITING_BUILTINS } from '../read-only.js';
import { PLAIN_AGENT } from '../shared.js';
import type { Context } from './messages.js';

export async function configureAgents(ctx: Context): Promise<void> {
  await ctx.agent.transform((agents) => {
    const { name, description } = PLAIN_AGENT;
    if (!agents.get(name)) agents.update(name, (agent) => Object.assign(agent, { description, mode: 'primary' }));
    if (!agents.get(READ_ONLY_AGENT)) return;
    agents.update(READ_ONLY_AGENT, ({ permissions }) => {
      // Beside opencode's own denial, which the user's rules follow and so outrank.
      const own = permissions.findIndex(({ action, effect }) => action === 'edit' && effect === 'deny');
      const denials = WRITING_BUILTINS.map((action) => ({ action, resource: '*', effect: 'deny' as const }));
      permissions.splice(own < 0 ? permissions.length : own, 0, ...denials);
    });
  });
}
