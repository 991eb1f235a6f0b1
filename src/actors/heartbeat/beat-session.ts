import { HEARTBEAT_RUN, type RunTarget } from '../../machines/run/run.js';
import { isoTime } from '../../support/local-time.js';
import { SessionRecords } from '../../workspace/records/session-records.js';
import type { Services } from '../services.js';
import { readRecord } from '../session/memory.js';

/** The session in which the beats go on. */
interface Opened {
  session: string;
  target: RunTarget;
}

export async function startSession(services: Services, target: RunTarget): Promise<Opened> {
  const { hosts, workspace, background } = services;
  const { heartbeat_title: name, heartbeat_cleanup: policy, timezone } = workspace.settings;
  const title = policy === 'new' || policy === 'archive' ? `${name} (${isoTime(Date.now(), timezone)})` : name;
  const id = await (await hosts.at(target.home)).createSession(title);
  const before = target.session?.id ?? target.previous;
  if (before) await background.track('hand the notifications over', handOver(services, before, id));
  return { session: id, target: { ...target, session: { id, directory: target.home } } };
}

/** Gives the target's session, or a new one if there is none, or if a cleanup that failed halfway has archived it. */
export async function openSession(services: Services, target: RunTarget): Promise<Opened> {
  const { session } = target;
  const info = session && (await (await services.hosts.at(session.directory)).session(session.id));
  return info && !info.archived ? { session: session.id, target } : startSession(services, target);
}

/** Cleans the session up by a policy. If there is no session yet, there is nothing to clean up, and the beat makes one. */
export async function cleanUp(services: Services, policy: 'new' | 'archive' | 'compact', target: RunTarget) {
  const { hosts, sessions, workspace, background } = services;
  const { session } = target;
  if (!session) return { session: null, target };
  const clean = async (): Promise<Opened> => {
    if (policy === 'compact') {
      // The summary counts toward the budget, even if a person was the last to speak in the session.
      (await sessions.reach(session.id)).actor.send({ type: 'delegated', run: HEARTBEAT_RUN });
      await (await hosts.at(session.directory)).compact(session, target.model);
      return { session: session.id, target };
    }
    // The old session is archived first, so that a failure to archive leaves no empty session behind.
    if (policy === 'archive' && !(await (await hosts.at(session.directory)).archive(session)))
      workspace.log.once({
        level: 'warn',
        message: 'This opencode can\'t archive a session, so "archive" acts like "new".',
      });
    return startSession(services, target);
  };
  return background.watch(`clean up the heartbeat session (${policy})`, clean());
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
