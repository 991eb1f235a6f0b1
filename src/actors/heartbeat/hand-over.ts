import { SessionRecords } from '../../workspace/records/session-records.js';
import { type MemoryStore, readRecord } from '../session/memory.js';
import type { Sessions } from '../session/sessions.js';

interface Needs {
  store: MemoryStore;
  sessions: Pick<Sessions, 'find'>;
}

/** Gives a session that has not been opened yet the notifications and the notes that another has not had. */
export async function handOver({ store, sessions }: Needs, from: string, to: string): Promise<void> {
  const { cursor, notes } = sessions.find(from)?.session.memory.record ?? readRecord(store, from);
  if (cursor !== undefined) await store.notifications.passOn(cursor, from, to);
  if (cursor !== undefined || notes.length > 0)
    await store.records.write(to, { ...SessionRecords.blank(), cursor, notes });
}
