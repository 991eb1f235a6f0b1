import { chmodSync, statSync } from 'node:fs';
import type { Strike } from '../../machines/hook-edit/edit.js';
import { lastThatWorked, STRIKES, type Version } from '../../machines/hook-edit/probation.js';
import { readEditable, replaceEditable, toEditable } from '../../workspace/editable/editable.js';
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

interface Needs {
  store: EditStore;
  locks: EditLocks;
  log: Pick<Log, 'trouble'>;
  /** Called as soon as the file has changed. */
  onWritten(file: string): void;
}

export async function restore({ store, locks, log, onWritten }: Needs, rollback: Rollback): Promise<void> {
  const { id, file, version, strike } = rollback;
  const target = toEditable(store.root, file);
  try {
    await locks.takeFile(id, target);
    const turn = await locks.commitTurn(id);
    const failed = readEditable(target);
    if (hashOf(failed) !== version.hash) throw new Superseded();
    await keepCurrent(store, file, turn, failed);
    if (wasNew(rollback)) chmodSync(target.path, statSync(target.path).mode & 0o666);
    else await replaceEditable(target, failed, Buffer.from(lastThatWorked(version, strike.stage), 'base64'));
    onWritten(file);
    await turn.commit(`Roll back ${file}: ${causeOf(strike)}`, strike.failure);
    await store.probations.remove(file).catch((error: unknown) => log.trouble('end a probation', error));
  } catch (error) {
    if (!(error instanceof Superseded)) log.trouble(`roll back ${file}`, error);
    throw error;
  } finally {
    await locks.release(id);
  }
}

interface Listeners {
  log: Pick<Log, 'write' | 'raise'>;
  /** Keeps a text for a session's next turn. */
  addNote(session: string, text: string): Promise<void>;
}

export async function tell({ log, addNote }: Listeners, rollback: Rollback): Promise<void> {
  const { file, version, strike } = rollback;
  const news = describeRollback(rollback);
  log.write({ level: 'error', hook: /^hooks\/(.*)/s.exec(file)?.[1], message: news });
  log.raise(`rollback ${file}`, news, `${version.hash} ${Date.now()}`);
  const note = `${news} evolve_history has what was undone. The last error: ${strike.failure}`;
  const told = new Set([version.session, strike.session ?? version.session]);
  await Promise.allSettled([...told].map((session) => addNote(session, note)));
}

export function describeRollback(rollback: Omit<Rollback, 'id'>): string {
  const how = wasNew(rollback) ? 'by taking its run bit away, since it was new' : 'to the last version that worked';
  return `${rollback.file} was rolled back ${how}, because ${causeOf(rollback.strike)}.`;
}

function wasNew({ file, version, strike }: Omit<Rollback, 'id'>): boolean {
  return file.startsWith('hooks/') && lastThatWorked(version, strike.stage) === '';
}

function causeOf({ stage, hung }: Strike): string {
  return hung ? `${stage} hung` : `${stage} failed ${STRIKES} times`;
}
