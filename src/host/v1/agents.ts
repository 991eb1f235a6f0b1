import type { Config } from '@opencode-ai/plugin';
import { PLAIN_AGENT } from '../shared.js';

export function configureAgents(config: Config): void {
  const { name, description } = PLAIN_AGENT;
  config.agent ??= {};
  config.agent[name] ??= { description, mode: 'primary' };
}
