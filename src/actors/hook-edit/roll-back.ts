import { basename } from 'node:path';
import { STRIKES, type Strike, type Version } from '../../machines/hook-edit/edit.js';
import { readEditable, replaceEditable, toEditable } from '../../workspace/editable.js';
import { hashOf } from '../../workspace/files.js';
import type { Log } from '../../workspace/log.js';
import type { EditLocks } from './edit-locks.js';
import { type EditStore, keepCurrent } from './install-edit.js';

interface Rollback {
  id: string;
  file: string;
  version: Version;
  strike: Strike;
}

class Superseded extends Error {}

export async function restore(
  { store, locks, log }: { store: EditStore; locks: EditLocks; log: Pick<Log, 'trouble'> },
  { id, file, version, strike }: Rollback,
): Promise<void> {
  const target = toEditable(store.root, file);
  try {
    await locks.takeFile(id, target);
    const turn = await locks.commitTurn(id);
    const failed = readEditable(target);
    if (hashOf(failed) !== version.hash) throw new Superseded();
    await keepCurrent(store, target, turn, failed);
    await replaceEditable(target, failed, Buffer.from(version.previous, 'base64'));
    await turn.commit(`Roll back ${file}: ${strike.stage} failed ${STRIKES} times`, strike.failure);
    await store.probations.remove(target.name).catch((error: unknown) => log.trouble('end a probation', error));
  } catch (error) {
    if (!(error instanceof Superseded)) log.trouble(`roll back ${file}`, error);
    throw error;
  } finally {
    await locks.release(id);
  }
}

interface Listeners {
  log: Pick<Log, 'write'>;
  hasHistory: boolean;
  /** Keeps a text for a session's next turn. */
  addNote(session: string, text: string): Promise<void>;
}

export async function tell(
  { log, hasHistory, addNote }: Listeners,
  { file, version, strike }: Rollback,
): Promise<void> {
  const news = `${file} was rolled back to the version before its last edit, because ${strike.stage} failed ${STRIKES} times in a row.`;
  log.write({ level: 'error', alert: true, hook: basename(file), message: news });
  const note = `${news}${hasHistory ? ' evolve_history has the failed version.' : ''} The last error: ${strike.failure}`;
  const told = new Set([version.session, strike.session ?? version.session]);
  await Promise.allSettled([...told].map((session) => addNote(session, note)));
}
