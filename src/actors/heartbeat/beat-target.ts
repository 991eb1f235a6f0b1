import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Host, SessionInfo } from '../../host/host.js';
import type { Hosts } from '../../host/hosts.js';
import { nameOf } from '../../host/models.js';
import { blindLimits } from '../../machines/heartbeat/blind-limits.js';
import type { Ledger } from '../../machines/heartbeat/ledger.js';
import type { RunTarget } from '../../machines/run/run.js';
import { messageOf } from '../../support/errors.js';
import { statOf } from '../../support/files.js';
import { STATE_FILE } from '../../workspace/locate.js';
import { toPlan } from '../../workspace/settings/plan.js';
import { checkAgentAndModel } from '../run/agent-and-model.js';
import type { Services } from '../services.js';

/**
 * Finds the beat's session, agent and model, and tells the owner of each limit that can't work with that model. Throws,
 * with the valid choices, if a setting names what the host lacks.
 */
export async function findTarget(services: Services, ledger: Ledger) {
  const { hosts, workspace } = services;
  const { root, log } = workspace;
  const tellNotMoved = (error: unknown): void =>
    log.once({
      level: 'warn',
      message: `The heartbeat gets a new session, since opencode could not move its old one: ${messageOf(error)}`,
    });

  const home = (await hosts.reach(root)) ?? hosts.any();
  const last = ledger.session ? await home.session(ledger.session) : undefined;
  const copied = isCopy(root, ledger, last);
  const info =
    last && !copied && !last.archived ? await followMove(home, root, ledger, last).catch(tellNotMoved) : undefined;
  const ownHost = info ? await hosts.reach(info.directory) : undefined;
  const host = ownHost ?? home;

  const { agent, model, known } = await checkAgentAndModel(services, host);
  // The model that answered last is the best guess at the host's default.
  const facts = known.find(({ name }) => name === (model ? nameOf(model) : ledger.model));
  if (facts) for (const limit of blindLimits(toPlan(workspace.settingsReading()), facts)) log.alert(limit);

  const session = info && ownHost ? { id: info.id, directory: info.directory } : null;
  const target: RunTarget = { home: home.directory, session, previous: ledger.session ?? undefined, agent, model };
  return { target, model: facts, root, isCopy: copied, major: host.major };
}

/** Gives the host of the target's session, or that of its home directory if it has no session yet. */
export function hostOf(hosts: Hosts, { session, home }: RunTarget): Promise<Host> {
  return hosts.at(session?.directory ?? home);
}

/**
 * Whether the ledger came here with a copy of a workspace that is still in its place, and so owns the session.
 * A ledger from before `root` was kept has only the session's directory to go by.
 */
function isCopy(root: string, ledger: Ledger, info: SessionInfo | undefined): boolean {
  const origin = ledger.root ?? info?.directory;
  if (!ledger.session || !origin || isSameFolder(origin, root)) return false;
  try {
    const theirs = JSON.parse(readFileSync(join(origin, STATE_FILE), 'utf8'));
    // The original may have gone on to another session. A new workspace in the place of a moved one has fewer beats.
    return (
      theirs.heartbeat_session === ledger.session || (ledger.root !== undefined && theirs.evolve?.beats > ledger.beats)
    );
  } catch {
    return false;
  }
}

/** Moves a session into the workspace's directory, if the workspace has been moved away from under it. */
async function followMove(home: Host, root: string, ledger: Ledger, info: SessionInfo): Promise<SessionInfo> {
  const isLeftBehind = !statOf(info.directory) || (info.directory === ledger.root && !isSameFolder(ledger.root, root));
  return isLeftBehind ? home.adopt(info) : info;
}

function isSameFolder(one: string, other: string): boolean {
  const [a, b] = [statOf(one), statOf(other)];
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}
