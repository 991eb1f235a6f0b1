import type { Hosts } from '../../host/hosts.js';
import type { SessionAddress } from '../../machines/conversation.js';
import type { RunTarget } from '../../machines/run/run.js';
import { isoTime } from '../../support/local-time.js';
import type { Log } from '../../workspace/log.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';

interface Needs {
  hosts: Pick<Hosts, 'at'>;
  log: Pick<Log, 'once'>;
  settings(): Pick<Settings, 'heartbeat_title' | 'heartbeat_cleanup' | 'timezone'>;
  /** Gives a new session what the one before it has not read. */
  handOver(from: string, to: string): Promise<void>;
}

/** A step that gives the session in which the beats go on. */
export type SessionStep = (needs: Needs, target: RunTarget) => Promise<SessionAddress>;

export const startSession: SessionStep = async ({ hosts, settings, handOver }, { home, session, previous }) => {
  const { heartbeat_title: name, heartbeat_cleanup: policy, timezone } = settings();
  const title = policy === 'new' || policy === 'archive' ? `${name} (${isoTime(Date.now(), timezone)})` : name;
  const id = await (await hosts.at(home)).createSession(title);
  const before = session?.id ?? previous;
  if (before) await handOver(before, id);
  return { id, directory: home };
};

/** Gives the target's session, or a new one if there is none, or if a cleanup that failed halfway has archived it. */
export const openSession: SessionStep = async (needs, target) => {
  const { session } = target;
  const info = session && (await (await needs.hosts.at(session.directory)).session(session.id));
  return info && !info.archived ? session : startSession(needs, target);
};

/**
 * Archives the old session before it starts the new one, so that a failure to archive leaves no empty session behind.
 */
export async function archiveSession(
  needs: Needs,
  target: RunTarget,
  session: SessionAddress,
): Promise<SessionAddress> {
  if (!(await (await needs.hosts.at(session.directory)).archive(session)))
    needs.log.once({ level: 'warn', message: 'This opencode can\'t archive a session, so "archive" acts like "new".' });
  return startSession(needs, target);
}

export async function compactSession(
  { hosts }: Pick<Needs, 'hosts'>,
  { model }: RunTarget,
  session: SessionAddress,
): Promise<SessionAddress> {
  await (await hosts.at(session.directory)).compact(session, model);
  return session;
}

export async function removeSession({ hosts }: { hosts: Pick<Hosts, 'any'> }, id: string): Promise<void> {
  const info = await hosts.any().session(id);
  if (info) await hosts.any().remove(info);
}
