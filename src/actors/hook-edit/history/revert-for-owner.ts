import { randomUUID } from 'node:crypto';
import {
  assertWritable,
  type Editable,
  exists,
  readEditable,
  replaceEditable,
} from '../../../workspace/editable/editable.js';
import { fileDiff } from '../../../workspace/editable/text-diff.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { EditLocks } from '../edit-locks.js';
import { earlierVersion } from './earlier-version.js';
import { keepCurrent, recordChange } from './record-change.js';

export interface Reverted {
  outcome: 'restored' | 'removed' | 'unchanged';
  diff: string;
}

/** The owner's undo. Like an edit by hand, it is not checked and has no probation, so it works whatever is broken. */
export async function revertForOwner(workspace: Workspace, target: Editable, commit?: string): Promise<Reverted> {
  const { file } = target;
  const id = randomUUID();
  const locks = new EditLocks(workspace);
  try {
    await locks.takeFile(id, target);
    assertWritable(target);
    const turn = await locks.commitTurn(id);
    const before = exists(target) ? readEditable(target) : undefined;
    const { content: after } = await earlierVersion(workspace, { file, current: before, commit, by: 'owner' });
    if (before && after?.equals(before)) return { outcome: 'unchanged', diff: '' };

    const { session = '' } = workspace.history.changesOf(file).findLast((each) => each.session) ?? {};
    await keepCurrent(workspace, file, turn, before);
    await replaceEditable(target, before, after);
    const version = commit ?? 'the version before';
    const reason = after ? `Revert ${file} to ${version}` : `Revert the creation of ${file}`;
    await recordChange(workspace, turn, {
      kind: 'edit',
      by: 'owner',
      file,
      before,
      after,
      reason,
      details: ['By the owner'],
    });
    await workspace.probations.remove(file);
    const what = after
      ? `reverted ${file} to ${version}. Read it again before you edit it`
      : `removed ${file}, which you had created`;
    await workspace.verdicts.add(id, session, `[evolve] The user ${what}. Don't redo what was undone unless they ask.`);
    return { outcome: after ? 'restored' : 'removed', diff: await fileDiff(file, before, after) };
  } finally {
    await locks.release(id);
  }
}
