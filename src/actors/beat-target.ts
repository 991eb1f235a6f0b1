import type { Host, SessionInfo } from '../host/host.js';
import type { Runtime } from '../runtime/runtime.js';
import { isoTime } from '../support/local-time.js';
import { choices } from '../support/strings.js';
import type { Model } from '../workspace/settings-schema.js';

/** Where a beat goes. */
export interface BeatTarget {
  /** Of the session's directory. */
  host: Host;
  /** Of the directory that a new session belongs to. */
  home: Host;
  /** `undefined` if there is none, or it is deleted, archived or out of reach. */
  session?: SessionInfo;
  agent: string;
  /** `undefined` for the host's default. */
  model?: Model;
}

/** Finds the beat's session, agent and model. Throws, with the valid choices, if a setting names what the host lacks. */
export async function findTarget(runtime: Runtime, sessionId: string | null): Promise<BeatTarget> {
  const { hosts, workspace } = runtime;
  const home = (await hosts.reach(workspace.root)) ?? hosts.any();
  const info = sessionId ? await home.session(sessionId) : undefined;
  const ownHost = info && !info.archived ? await hosts.reach(info.directory) : undefined;
  const host = ownHost ?? home;

  const { heartbeat_agent: agent, model: chosen } = workspace.settings;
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
  const remembered = runtime.heartbeat.state().model;
  const model = chosen ?? (remembered && models.includes(nameOf(remembered)) ? remembered : undefined);
  return { host, home, session: ownHost && info, agent, model };
}

/** Starts a new heartbeat session, and aims `target` at it. */
export async function startSession({ workspace }: Runtime, target: BeatTarget): Promise<string> {
  const { heartbeat_title: name, heartbeat_cleanup: policy, timezone } = workspace.settings;
  const title = policy === 'new' || policy === 'archive' ? `${name} (${isoTime(Date.now(), timezone)})` : name;
  const id = await target.home.createSession(title);
  target.host = target.home;
  target.session = { id, title, directory: target.home.directory, archived: false, updated: Date.now() };
  return id;
}

function nameOf({ providerID, modelID }: Model): string {
  return `${providerID}/${modelID}`;
}
