import { distance } from 'fastest-levenshtein';
import type { Host } from '../../host/host.js';
import type { Coverage } from '../../workspace/settings/coverage.js';
import { coverageOf, NOT_COVERED } from '../../workspace/settings/coverage.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Services } from '../services.js';
import type { Session } from './session.js';

/** Tells which hooks apply to a session. None applies to one of an opencode that a hook has started. */
export async function scopeOf(services: Services, session: Session, agent = session.agent): Promise<Coverage> {
  const { workspace, sessions } = services;
  const { id, parent } = session.info;
  // A job needs the hooks' prompt and `evolve_report`, whichever agent its owner has named.
  if (session.ownJob !== undefined) return { isOwn: true, granted: [] };
  if (sessions.isLeftAlone(id) || sessions.isLeftAlone(parent ?? '')) return NOT_COVERED;
  const coverage = coverageOf(workspace.settings, [agent]);
  if (coverage.isOwn) return coverage;
  reportNearMisses(workspace, agent);
  const above = await agentsAbove(services, session.host, parent, session.parentAgent);
  return above ? coverageOf(workspace.settings, [agent, ...above]) : NOT_COVERED;
}

/** Gives the agents that a subagent works for, or `undefined` if hooks must leave one of their sessions alone. */
async function agentsAbove(
  services: Services,
  host: Host,
  id: string | undefined,
  agent?: string,
): Promise<string[] | undefined> {
  if (!id) return [];
  if (services.sessions.isLeftAlone(id)) return undefined;
  const live = services.sessions.find(id)?.session;
  const info = live ? { ...live.info, agent: live.agent } : await host.session(id);
  const above = await agentsAbove(services, host, info?.parent, live?.parentAgent);
  return above && [agent ?? info?.agent ?? '', ...above];
}

/** A typo in an agent's name would turn a guard off for that agent. */
function reportNearMisses({ settings, log }: Workspace, agent: string): void {
  const nearIn = (names: string[] | null = []) =>
    agent.length > 3 &&
    !names?.includes(agent) &&
    !names?.includes('*') &&
    names?.find((name) => distance(name.toLowerCase(), agent.toLowerCase()) <= 1);
  const near = nearIn(settings.agents);
  if (near) log.alert(`Hooks do not apply to the agent "${agent}": the setting "agents" lists "${near}".`);
  for (const [file, { agents }] of Object.entries(settings.hook_grants)) {
    const granted = nearIn(agents);
    if (granted) log.alert(`hooks/${file} does not apply to the agent "${agent}": its grant lists "${granted}".`);
  }
}
