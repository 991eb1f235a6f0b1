import type { SessionAddress } from '../../machines/conversation.js';
import type { RunTarget } from '../../machines/run/run.js';
import { isoTime } from '../../support/local-time.js';
import { SessionRecords } from '../../workspace/records/session-records.js';
import type { Services } from '../services.js';
import { readRecord } from '../session/memory.js';

/** A step that gives the session in which the beats go on. */
export type SessionStep = (services: Services, target: RunTarget) => Promise<SessionAddress>;

export const startSession: SessionStep = async (services, { home, session, previous }) => {
  const { hosts, workspace, background } = services;
  const { heartbeat_title: name, heartbeat_cleanup: policy, timezone } = workspace.settings;
  const title = policy === 'new' || policy === 'archive' ? `${name} (${isoTime(Date.now(), timezone)})` : name;
  const id = await (await hosts.at(home)).createSession(title);
  const before = session?.id ?? previous;
  if (before) await background.track('hand the notifications over', handOver(services, before, id));
  return { id, directory: home };
};

/** Gives the target's session, or a new one if there is none, or if a cleanup that failed halfway has archived it. */
export const openSession: SessionStep = async (services, target) => {
  const { session } = target;
  const info = session && (await (await services.hosts.at(session.directory)).session(session.id));
  return info && !info.archived ? session : startSession(services, target);
};

/**
 * Archives the old session before it starts the new one, so that a failure to archive leaves no empty session behind.
 */
export async function archiveSession(
  services: Services,
  target: RunTarget,
  session: SessionAddress,
): Promise<SessionAddress> {
  if (!(await (await services.hosts.at(session.directory)).archive(session)))
    services.workspace.log.once({
      level: 'warn',
      message: 'This opencode can\'t archive a session, so "archive" acts like "new".',
    });
  return startSession(services, target);
}

export async function compactSession(
  { hosts }: Services,
  { model }: RunTarget,
  session: SessionAddress,
): Promise<SessionAddress> {
  await (await hosts.at(session.directory)).compact(session, model);
  return session;
}

export async function removeSession({ hosts }: Services, id: string): Promise<void> {
  const info = await hosts.any().session(id);
  if (info) await hosts.any().remove(info);
}

/** Gives a session that has not been opened yet the notifications and the notes that another has not had. */
async function handOver({ workspace, sessions }: Services, from: string, to: string): Promise<void> {
  const { cursor, notes } = sessions.find(from)?.session.memory.record ?? readRecord(workspace, from);
  if (cursor !== undefined) await workspace.notifications.passOn(cursor, from, to);
  if (cursor !== undefined || notes.length > 0)
    await workspace.records.write(to, { ...SessionRecords.blank(), cursor, notes });
}
