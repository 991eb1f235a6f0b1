import type { Host } from '../../host/host.js';
import type { Hosts } from '../../host/hosts.js';
import type { Model } from '../../machines/conversation.js';
import type { BeatTarget } from '../../machines/heartbeat/beat.js';
import { choices } from '../../support/strings.js';
import type { Settings } from '../../workspace/settings-schema.js';

interface Wanted {
  root: string;
  session: string | null;
  settings: Pick<Settings, 'heartbeat_agent' | 'model'>;
  /** The model last used in a chat. */
  remembered?: Model | null;
}

/** Finds the beat's session, agent and model. Throws, with the valid choices, if a setting names what the host lacks. */
export async function findTarget(
  hosts: Pick<Hosts, 'reach' | 'any'>,
  { root, session, settings, remembered }: Wanted,
): Promise<BeatTarget> {
  const home = (await hosts.reach(root)) ?? hosts.any();
  const info = session ? await home.session(session) : undefined;
  const ownHost = info && !info.archived ? await hosts.reach(info.directory) : undefined;
  const host = ownHost ?? home;

  const { heartbeat_agent: agent, model: chosen } = settings;
  const [agents, models] = await Promise.all([host.agents(), host.models()]);
  if (!agents.includes(agent)) {
    throw new Error(
      `heartbeat_agent "${agent}" is not an agent in ${host.directory}. The agents are: ${choices(agent, agents)}`,
    );
  }
  if (chosen && !models.includes(nameOf(chosen))) {
    throw new Error(
      `model "${nameOf(chosen)}" is not one of opencode's. The models are: ${choices(nameOf(chosen), models)}`,
    );
  }
  const model = chosen ?? (remembered && models.includes(nameOf(remembered)) ? remembered : undefined);
  return {
    home: home.directory,
    session: info && ownHost ? { id: info.id, directory: info.directory } : null,
    agent,
    model,
  };
}

/** The host of the target's session, or with none that of its home. */
export function hostOf(hosts: Pick<Hosts, 'at'>, { session, home }: BeatTarget): Promise<Host> {
  return hosts.at(session?.directory ?? home);
}

function nameOf({ providerID, modelID }: Model): string {
  return `${providerID}/${modelID}`;
}
