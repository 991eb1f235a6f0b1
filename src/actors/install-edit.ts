import { PROBATION_PERIOD, STRIKES } from '../machines/hook-edit/setup.js';
import type { Edit } from '../runtime/edits.js';
import type { Runtime } from '../runtime/runtime.js';
import { assertUnchanged, readEditable, replaceEditable } from '../workspace/editable.js';
import { hashOf, writeAtomically } from '../workspace/files.js';
import { BY_HAND, type CommitTurn } from '../workspace/git/repository.js';
import type { Release } from '../workspace/locks.js';
import { ensureFolderFor, FORMAT_VERSION } from '../workspace/store.js';

/** Another process may have a queue of edits, each with a slow test. */
const TURN_PATIENCE = 3_600_000;

export function lockFile({ workspace }: Runtime, { target }: Edit, signal?: AbortSignal): Promise<Release> {
  return workspace.locks.take(`edit-${target.kind}-${target.name}`, { signal, patience: TURN_PATIENCE });
}

/** Leaves the commit turn taken, so that no other cause's commit can pick the change up. */
export async function install(runtime: Runtime, edit: Edit): Promise<{ until: number }> {
  const { target, before, candidate } = edit;
  const until = Date.now() + PROBATION_PERIOD;
  edit.commitTurn = await runtime.workspace.repository.takeTurn();
  await keepCurrent(runtime, edit, edit.commitTurn, before);
  assertUnchanged(target, before);
  // First, so that no crash leaves a new version that is not on probation.
  if (target.kind === 'hook') await recordProbation(runtime, edit, until);
  await replaceEditable(target, before, candidate);
  return { until };
}

export async function commitEdit(_: Runtime, { commitTurn, request }: Edit): Promise<void> {
  await commitTurn?.commit(request.subject, `Session: ${request.session}`);
  await commitTurn?.release();
}

export async function restore(runtime: Runtime, edit: Edit): Promise<void> {
  const { target, record, failure } = edit;
  const releaseFile = await lockFile(runtime, edit);
  const turn = await runtime.workspace.repository.takeTurn();
  try {
    const failed = readEditable(target);
    if (hashOf(failed) !== record?.hash) throw new Superseded();
    await keepCurrent(runtime, edit, turn, failed);
    await replaceEditable(target, failed, Buffer.from(record.previous, 'base64'));
    await turn.commit(`Roll back ${target.file}: ${failure?.run.stage} failed ${STRIKES} times`, failure?.run.failure);
    await runtime.background.track('end a probation', runtime.workspace.probations.remove(target.name));
  } catch (error) {
    if (!(error instanceof Superseded)) runtime.workspace.log.trouble(`roll back ${target.file}`, error);
    throw error;
  } finally {
    await turn.release();
    await releaseFile();
  }
}

export async function tell({ workspace, sessions, hooks }: Runtime, { target, record, failure }: Edit): Promise<void> {
  const news = `${target.file} was rolled back to the version before its last edit, because ${failure?.run.stage} failed ${STRIKES} times in a row.`;
  workspace.log.write({ level: 'error', alert: true, hook: target.name, message: news });
  const where = workspace.repository.isEnabled() ? ' evolve_history has the failed version.' : '';
  const note = `${news}${where} The last error: ${failure?.run.failure}`;
  const told = new Set([record?.session, failure?.session].filter((id) => id !== undefined));
  await Promise.allSettled([hooks.current(), ...[...told].map(async (id) => (await sessions.reach(id)).addNote(note))]);
}

class Superseded extends Error {}

/** Puts what is about to be overwritten into the history, or, if git can't take it now, into the store. */
async function keepCurrent({ workspace }: Runtime, { target }: Edit, turn: CommitTurn, content: Buffer): Promise<void> {
  if ((await turn.commit(BY_HAND)) || !workspace.repository.isEnabled()) return;
  const path = workspace.store.path('replaced', `${target.file}.${Date.now()}`);
  ensureFolderFor(workspace.root, path);
  await writeAtomically(path, content);
}

async function recordProbation({ workspace }: Runtime, edit: Edit, until: number): Promise<void> {
  const { target, before, candidate, request } = edit;
  const earlier = workspace.probations.read(target.name);
  // Going back to an edit that was itself failing would leave the hook broken, with no second rollback to follow.
  const isFailing = earlier?.hash === hashOf(before) && Object.values(earlier.probation.strikes).some(Boolean);
  edit.record = {
    version: FORMAT_VERSION,
    hash: hashOf(candidate),
    previous: isFailing ? earlier.previous : before.toString('base64'),
    session: request.session,
    probation: { until, strikes: {}, proven: [] },
  };
  await workspace.probations.write(target.name, edit.record);
}
