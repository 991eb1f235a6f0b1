import type { Host } from '../../host/host.js';
import type { Hosts } from '../../host/hosts.js';
import { type ModelInfo, nameOf } from '../../host/models.js';
import type { Model } from '../../machines/conversation.js';
import type { Ledger } from '../../machines/heartbeat/ledger.js';
import type { RunTarget } from '../../machines/run/run.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import { checkAgentAndModel } from '../run/agent-and-model.js';
import { followMove, isCopy } from './own-session.js';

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

  const wanted = { agent: settings.heartbeat_agent, agentKey: 'heartbeat_agent', model: settings.model, remembered };
  const { agent, model, known } = await checkAgentAndModel(host, wanted);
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
