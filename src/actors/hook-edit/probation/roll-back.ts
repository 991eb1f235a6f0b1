import { chmodSync, statSync } from 'node:fs';
import type { Strike } from '../../../machines/hook-edit/edit.js';
import { planRollback, STRIKES, type Version } from '../../../machines/hook-edit/probation.js';
import type { Restored } from '../../../machines/hook-edit/setup.js';
import { hashOf, statOf } from '../../../support/files.js';
import { oneLine } from '../../../support/strings.js';
import { readEditable, replaceEditable, toEditable } from '../../../workspace/editable/editable.js';
import type { Services } from '../../services.js';
import { grantsSince, withdrawGrants } from '../grants/write-grant.js';
import { keepCurrent, recordChange } from '../history/record-change.js';
import { noteWritten } from '../install-edit.js';

interface Rollback {
  id: string;
  file: string;
  version: Version;
  strike: Strike;
}

/** Puts the version back that the rollback goes to. If this throws, the chart tries again. */
export async function restore(services: Services, rollback: Rollback): Promise<Restored> {
  const { workspace, edits } = services;
  const { id, file, version, strike } = rollback;
  const target = toEditable(workspace.root, file);
  try {
    await edits.locks.takeFile(id, target);
    const turn = await edits.locks.commitTurn(id);
    const before = statOf(target.path) && readEditable(target);
    if (!before || hashOf(before) !== version.hash) return { isSuperseded: true };
    await keepCurrent(workspace, file, turn, before);
    const { content, removes, undone } = planRollback(version, strike);
    const restored = removes ? undefined : Buffer.from(content, 'base64');
    const after = losesRunBit(rollback) ? before : restored;
    const grants = after && after !== before ? grantsSince(workspace, file, after, version) : [];
    if (grants.length > 0) withdrawGrants(workspace.root, file, grants);
    if (after === before) chmodSync(target.path, statSync(target.path).mode & 0o666);
    else await replaceEditable(target, before, after);
    noteWritten(services, file);
    const reason = `Roll back ${file}: ${causeOf(strike)}`;
    const details = [oneLine(strike.failure, 1000), '', ...undone.map((subject) => `Undone: ${oneLine(subject, 100)}`)];
    const change = { file, before, after, reason, details, undone, error: strike.failure };
    await recordChange(workspace, turn, { kind: 'rollback', by: 'plugin', ...change });
    await workspace.probations.remove(file).catch((error: unknown) => workspace.log.trouble('end a probation', error));
    return { lostGrant: grants.length > 0 };
  } finally {
    await edits.locks.release(id);
  }
}

/** Tells the owner, the session that made the edit and the one that ran into the failure how the rollback went. */
export async function tell({ workspace: { log }, sessions, hooks }: Services, rollback: Rollback): Promise<void> {
  const { file, version, strike } = rollback;
  const news = describeRollback(rollback);
  log.write({ level: 'error', hook: /^hooks\/(.*)/s.exec(file)?.[1], message: news });
  log.alert(news, {
    topic: `rollback ${file}`,
    instance: `${version.hash} ${strike.failedRestores ? 'failed' : Date.now()}`,
  });
  const repair = strike.failedRestores
    ? ''
    : ' evolve_history has what was undone. To repair it, restore that with evolve_revert and edit it, or write it anew.';
  const note = `${news}${repair} The last error: ${strike.failure}${describeInput(strike)}`;
  const addNote = async (id: string) => (await sessions.reach(id)).session.memory.addNote(note);
  const told = new Set([version.session, strike.session ?? version.session]);
  await Promise.allSettled([...[...told].map(addNote), hooks.current()]);
}

export function describeRollback(rollback: Omit<Rollback, 'id'>): string {
  const { file, version, strike } = rollback;
  if (strike.failedRestores)
    return `${file} is broken, since ${causeOf(strike)}, and it could not be rolled back: ${strike.failedRestores.cause.replace(/\.$/, '')}. The broken version is still in place. The rollback is tried again until it works, or the file is changed.`;
  const { removes, undone } = planRollback(version, strike);
  const toVersion =
    strike.handledBy === undefined
      ? 'the last version that worked'
      : 'the newest version that handles the failing input';
  const ofNewFile = removes ? 'by removing it' : losesRunBit(rollback) && 'by taking its run bit away';
  const how = ofNewFile ? `${ofNewFile}, since it was new` : `to ${toVersion}`;
  const edits = undone.map((subject) => `"${oneLine(subject, 100)}"`).join(', ');
  const grant = strike.lostGrant
    ? ' What was granted with that is taken back, since it was not meant for the older version.'
    : '';
  return `${file} was rolled back ${how}, because ${causeOf(strike)}. Undone: ${edits}.${grant}`;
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
