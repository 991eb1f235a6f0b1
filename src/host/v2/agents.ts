import { PLAIN_AGENT } from '../shared.js';
import type { Context } from './messages.js';

export async function configureAgents(ctx: Context): Promise<void> {
  await ctx.agent.transform((agents) => {
    const { name, description } = PLAIN_AGENT;
    if (!agents.get(name)) agents.update(name, (agent) => Object.assign(agent, { description, mode: 'primary' }));
  });
}
