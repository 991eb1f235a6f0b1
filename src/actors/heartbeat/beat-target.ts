import type { Host } from '../../host/host.js';
import type { Hosts } from '../../host/hosts.js';
import { type ModelInfo, nameOf } from '../../host/models.js';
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
  /** The model that answered the last beat, which is the best guess at the host's default. */
  answered?: string;
}

/** Finds the beat's session, agent and model. Throws, with the valid choices, if a setting names what the host lacks. */
export async function findTarget(
  hosts: Pick<Hosts, 'reach' | 'any'>,
  { root, session, settings, remembered, answered }: Wanted,
): Promise<{ target: BeatTarget; model?: ModelInfo; major: Host['major'] }> {
  const home = (await hosts.reach(root)) ?? hosts.any();
  const info = session ? await home.session(session) : undefined;
  const ownHost = info && !info.archived ? await hosts.reach(info.directory) : undefined;
  const host = ownHost ?? home;

  const { heartbeat_agent: agent, model: chosen } = settings;
  const [definitions, known] = await Promise.all([host.agents(), host.models()]);
  const agents = definitions.map(({ name }) => name);
  const models = known.map(({ name }) => name);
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
  const agentsOwn = definitions.find(({ name }) => name === agent)?.model;
  const model = chosen ?? agentsOwn ?? (remembered && models.includes(nameOf(remembered)) ? remembered : undefined);
  const address = info && ownHost ? { id: info.id, directory: info.directory } : null;
  return {
    target: { home: home.directory, session: address, agent, model },
    model: known.find(({ name }) => name === (model ? nameOf(model) : answered)),
    major: host.major,
  };
}

/** The host of the target's session, or with none that of its home. */
export function hostOf(hosts: Pick<Hosts, 'at'>, { session, home }: BeatTarget): Promise<Host> {
  return hosts.at(session?.directory ?? home);
}
