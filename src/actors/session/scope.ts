import { distance } from 'fastest-levenshtein';
import type { Host } from '../../host/host.js';
import type { Services } from '../services.js';
import type { Session } from './session.js';

/** Whether hooks and tools apply to a session: to those of the setting `agents`, but to none that a hook started. */
export async function covers(services: Services, session: Session, agent = session.agent): Promise<boolean> {
  // A job needs the hooks' prompt and `evolve_report`, whichever agent its owner has named.
  if (session.ownJob !== undefined) return true;
  return coversUpFrom(services, session.host, { ...session.info, agent });
}

async function coversUpFrom(
  services: Services,
  host: Host,
  { id, parent, agent = '' }: { id: string; parent?: string; agent?: string },
): Promise<boolean> {
  const { workspace, sessions } = services;
  const { agents, heartbeat_agent } = workspace.settings;
  if (sessions.isLeftAlone(id) || sessions.isLeftAlone(parent ?? '')) return false;
  if (agents === null || agents.includes(agent) || agent === heartbeat_agent) return true;
  // A typo in the setting would turn every guard off for that agent, so the owner is told of a near miss.
  const near = agent.length > 3 && agents.find((name) => distance(name.toLowerCase(), agent.toLowerCase()) <= 1);
  if (near) workspace.log.alert(`Hooks do not apply to the agent "${agent}": the setting "agents" lists "${near}".`);
  if (!parent) return false;
  const live = sessions.find(parent)?.session;
  const above = live ? { ...live.info, agent: live.agent } : await host.session(parent);
  return above !== undefined && coversUpFrom(services, host, above);
}
