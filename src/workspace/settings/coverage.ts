import { grantOf } from './grants.js';
import type { Settings } from './settings-schema.js';

/** Which hooks apply to an agent. */
export interface Coverage {
  /** It is one of the workspace's agents, which get every hook, the builtins, and what the plugin has to tell. */
  isOwn: boolean;
  /** The filenames of the hooks whose grant names it. Any other agent gets these, and nothing else. */
  granted: string[];
}

export const NOT_COVERED: Coverage = { isOwn: false, granted: [] };

/** `lineage` is an agent, followed by those that it is a subagent of. */
export function coverageOf({ agents, heartbeat_agent, hook_grants }: Settings, lineage: string[]): Coverage {
  const isNamed = (names: string[] = []): boolean => names.some((name) => name === '*' || lineage.includes(name));
  return {
    isOwn: agents === null || lineage.some((agent) => agents.includes(agent) || agent === heartbeat_agent),
    granted: Object.keys(hook_grants).filter((file) => isNamed(hook_grants[file]?.agents)),
  };
}

export const isCovered = ({ isOwn, granted }: Coverage): boolean => isOwn || granted.length > 0;

/** Whether the hook with this filename applies. Without one, this is about the builtins. */
export const includes = ({ isOwn, granted }: Coverage, file?: string): boolean =>
  isOwn || (file !== undefined && granted.includes(file));

/** Says whom a hook covers, as in "evolve, build and their subagents". */
export function describeCovered(settings: Settings, file?: string): string {
  const granted = file === undefined ? [] : (grantOf(settings, file).agents ?? []);
  if (settings.agents === null || granted.includes('*')) return 'every agent';
  const agents = [...new Set([...settings.agents, settings.heartbeat_agent, ...granted])];
  return `${agents.join(', ')} and ${agents.length === 1 ? 'its' : 'their'} subagents`;
}
