import { type Draft, type EditRequest, PROBATION_PERIOD, type Version } from '../../machines/hook-edit/edit.js';
import { assertUnchanged, type Editable, replaceEditable, toEditable } from '../../workspace/editable.js';
import { hashOf } from '../../workspace/files.js';
import type { CommitTurn } from '../../workspace/git/repository.js';
import { FORMAT_VERSION } from '../../workspace/store.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { EditLocks } from './edit-locks.js';

export type EditStore = Pick<Workspace, 'root' | 'versions' | 'probations'>;

/** Leaves the commit turn taken, so that no other cause's commit can pick the change up. */
export async function install(
  { store, locks }: { store: EditStore; locks: Pick<EditLocks, 'commitTurn'> },
  { id, file, request, draft }: { id: string; file: string; request: EditRequest; draft: Draft },
): Promise<{ until: number; version: Version }> {
  const target = toEditable(store.root, file);
  const before = Buffer.from(draft.before, 'base64');
  const until = Date.now() + PROBATION_PERIOD;
  await keepCurrent(store, target, await locks.commitTurn(id), before);
  assertUnchanged(target, before);

  const earlier = target.kind === 'hook' ? store.probations.read(target.name) : undefined;
  // Going back to an edit that was itself failing would leave the hook broken, with no second rollback to follow.
  const isFailing = earlier?.hash === hashOf(before) && Object.values(earlier.probation.strikes).some(Boolean);
  const version = { hash: draft.hash, previous: isFailing ? earlier.previous : draft.before, session: request.session };
  const probation = { until, strikes: {}, proven: [] };
  // First, so that no crash leaves a new version that is not on probation.
  if (target.kind === 'hook')
    await store.probations.write(target.name, { version: FORMAT_VERSION, ...version, probation });
  await replaceEditable(target, before, Buffer.from(draft.candidate, 'base64'));
  return { until, version };
}

export async function commitEdit(
  locks: Pick<EditLocks, 'commitTurn' | 'endCommitTurn'>,
  { id, request }: { id: string; request: EditRequest },
): Promise<void> {
  await (await locks.commitTurn(id)).commit(request.subject, `Session: ${request.session}`);
  await locks.endCommitTurn(id);
}

/** Puts what is about to be overwritten into the history, or, if git does not take it, into the store. */
export async function keepCurrent(
  { versions }: Pick<EditStore, 'versions'>,
  target: Editable,
  turn: CommitTurn,
  content: Buffer,
): Promise<void> {
  await turn.catchUp();
  await versions.secure(target.file, content);
}
