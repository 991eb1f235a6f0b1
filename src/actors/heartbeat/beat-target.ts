import type { Host } from '../../host/host.js';
import type { Hosts } from '../../host/hosts.js';
import { type ModelInfo, nameOf } from '../../host/models.js';
import { PLAIN_AGENT } from '../../host/shared.js';
import type { Model } from '../../machines/conversation.js';
import type { Ledger } from '../../machines/heartbeat/ledger.js';
import type { RunTarget } from '../../machines/run/run.js';
import { choices } from '../../support/strings.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import { followMove, isCopy } from './own-session.js';

const LOST =
  '. A reload of opencode or another plugin has dropped the plain one: restart opencode, or define it yourself.';

interface Wanted {
  root: string;
  ledger: Ledger;
  settings: Pick<Settings, 'heartbeat_agent' | 'model'>;
  /** The model last used in a chat. */
  remembered?: Model | null;
  /** Is called if the workspace has moved and its session could not be moved too. The beat then gets a new session. */
  onStranded(error: unknown): void;
}

interface Found extends Pick<Ledger, 'major' | 'root'> {
  target: RunTarget;
  model?: ModelInfo;
  isCopy: boolean;
}

/** Finds the beat's session, agent and model. Throws, with the valid choices, if a setting names what the host lacks. */
export async function findTarget(
  hosts: Pick<Hosts, 'reach' | 'any'>,
  { root, ledger, settings, remembered, onStranded }: Wanted,
): Promise<Found> {
  const home = (await hosts.reach(root)) ?? hosts.any();
  const last = ledger.session ? await home.session(ledger.session) : undefined;
  const copied = isCopy(root, ledger, last);
  const info =
    last && !copied && !last.archived ? await followMove(home, root, ledger, last).catch(onStranded) : undefined;
  const ownHost = info ? await hosts.reach(info.directory) : undefined;
  const host = ownHost ?? home;

  const { heartbeat_agent: agent, model: chosen } = settings;
  const [definitions, known] = await Promise.all([host.agents(), host.models()]);
  const agents = definitions.map(({ name }) => name);
  const models = known.map(({ name }) => name);
  if (!agents.includes(agent)) {
    throw new Error(
      `heartbeat_agent "${agent}" is not an agent in ${host.directory}. The agents are: ${choices(agent, agents)}${agent === PLAIN_AGENT.name ? LOST : ''}`,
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
    target: { home: home.directory, session: address, previous: ledger.session ?? undefined, agent, model },
    // The model that answered last is the best guess at the host's default.
    model: known.find(({ name }) => name === (model ? nameOf(model) : ledger.model)),
    root,
    isCopy: copied,
    major: host.major,
  };
}

/** Gives the host of the target's session, or that of its home directory if it has no session yet. */
export function hostOf(hosts: Pick<Hosts, 'at'>, { session, home }: RunTarget): Promise<Host> {
  return hosts.at(session?.directory ?? home);
}
