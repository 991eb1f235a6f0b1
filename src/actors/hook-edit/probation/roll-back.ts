import { chmodSync, statSync } from 'node:fs';
import type { Strike } from '../../../machines/hook-edit/edit.js';
import { planRollback, STRIKES, type Version } from '../../../machines/hook-edit/probation.js';
import { oneLine } from '../../../support/strings.js';
import { readEditable, replaceEditable, toEditable } from '../../../workspace/editable/editable.js';
import { hashOf } from '../../../workspace/files.js';
import type { Log } from '../../../workspace/log.js';
import type { EditLocks } from '../edit-locks.js';
import { recordChange } from '../history/record-change.js';
import { type EditStore, keepCurrent } from '../install-edit.js';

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
  /** Called as soon as the file has changed. */
  onWritten(file: string): void;
}

export async function restore({ store, locks, onWritten }: Needs, rollback: Rollback): Promise<void> {
  const { id, file, version, strike } = rollback;
  const { root, log, probations } = store;
  const target = toEditable(root, file);
  try {
    await locks.takeFile(id, target);
    const turn = await locks.commitTurn(id);
    const before = readEditable(target);
    if (hashOf(before) !== version.hash) throw new Superseded();
    await keepCurrent(store, file, turn, before);
    const { content, removes, undone } = planRollback(version, strike);
    const restored = removes ? undefined : Buffer.from(content, 'base64');
    const after = losesRunBit(rollback) ? before : restored;
    if (after === before) chmodSync(target.path, statSync(target.path).mode & 0o666);
    else await replaceEditable(target, before, after);
    onWritten(file);
    const reason = `Roll back ${file}: ${causeOf(strike)}`;
    const details = [oneLine(strike.failure, 1000), '', ...undone.map((subject) => `Undone: ${oneLine(subject, 100)}`)];
    await recordChange(store, turn, {
      kind: 'rollback',
      by: 'plugin',
      file,
      before,
      after,
      reason,
      details,
      undone,
      error: strike.failure,
    });
    await probations.remove(file).catch((error: unknown) => log.trouble('end a probation', error));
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
  const repair = `evolve_history has what was undone. To repair it, restore that with evolve_revert and edit it, or write it anew.`;
  const note = `${news} ${repair} The last error: ${strike.failure}${describeInput(strike)}`;
  const told = new Set([version.session, strike.session ?? version.session]);
  await Promise.allSettled([...told].map((session) => addNote(session, note)));
}

export function describeRollback(rollback: Omit<Rollback, 'id'>): string {
  const { file, version, strike } = rollback;
  const { removes, undone } = planRollback(version, strike);
  const toVersion =
    strike.handledBy === undefined
      ? 'the last version that worked'
      : 'the newest version that handles the failing input';
  const ofNewFile = removes ? 'by removing it' : losesRunBit(rollback) && 'by taking its run bit away';
  const how = ofNewFile ? `${ofNewFile}, since it was new` : `to ${toVersion}`;
  const edits = undone.map((subject) => `"${oneLine(subject, 100)}"`).join(', ');
  return `${file} was rolled back ${how}, because ${causeOf(strike)}. Undone: ${edits}.`;
}

/** The arguments of a failing tool call are what the agent needs to try its repair. Other inputs may be whole conversations. */
function describeInput({ run, session }: Strike): string {
  const { tool, args } = run?.fields ?? {};
  return session && tool ? `\nThe failing input: ${oneLine(JSON.stringify({ tool, args }), 600)}` : '';
}

/** A hook that another tool has created is only switched off, since it may be the owner's work. */
function losesRunBit({ file, version, strike }: Omit<Rollback, 'id'>): boolean {
  const { content, removes } = planRollback(version, strike);
  return file.startsWith('hooks/') && content === '' && !removes;
}

function causeOf({ stage, hung }: Strike): string {
  return hung ? `${stage} hung` : `${stage} failed ${STRIKES} times`;
}
