import { hashOf } from '../../../support/files.js';
import { oneLine } from '../../../support/strings.js';
import { fileDiff } from '../../../workspace/editable/text-diff.js';
import { headOf } from '../../../workspace/git/history.js';
import type { CommitTurn } from '../../../workspace/git/repository.js';
import type { PastChange } from '../../../workspace/records/history.js';
import type { Workspace } from '../../../workspace/workspace.js';

/** A change that has just been made to a hook or a prompt. */
export interface MadeChange
  extends Pick<PastChange, 'kind' | 'file' | 'by' | 'session' | 'cases' | 'grants' | 'undone' | 'error'> {
  before: Buffer | undefined;
  after: Buffer | undefined;
  /** It becomes the commit's subject. */
  reason: string;
  /** The lines of the commit's body. */
  details: string[];
}

/** Makes sure that what is about to be overwritten can be got back, from git or else from a kept copy. */
export async function keepCurrent(
  { versions }: Workspace,
  file: string,
  turn: CommitTurn,
  content: Buffer | undefined,
): Promise<void> {
  await turn.catchUp();
  if (content) await versions.secure(file, content);
}

/** Commits a change, and adds it to the history. A failure is reported, and fails nothing. */
export async function recordChange(workspace: Workspace, turn: CommitTurn, change: MadeChange): Promise<void> {
  const { reason, details } = change;
  const head = async () => (workspace.repository.isEnabled() ? headOf(workspace.root) : undefined);
  // The entry comes first, since other processes tell by it that the change is ours.
  const entry = await addToHistory(workspace, change);
  const before = await head();
  const isCut = oneLine(reason, 100) !== oneLine(reason, reason.length + 1);
  await turn.commit(reason, [...(isCut ? [reason, ''] : []), ...details].join('\n'));
  const commit = await head();
  if (entry && commit !== before) await save(workspace, { ...entry, commit });
}

export async function addToHistory(workspace: Workspace, change: MadeChange): Promise<PastChange | undefined> {
  const { before, after, details: _, ...entry } = change;
  const outcome = !before ? 'created' : after ? 'changed' : 'removed';
  return save(workspace, {
    ...entry,
    outcome,
    hash: after && hashOf(after),
    diff: await fileDiff(entry.file, before, after),
  });
}

function save({ history, log }: Workspace, entry: Parameters<Workspace['history']['saveChange']>[0]) {
  return history.saveChange(entry).catch((error: unknown) => void log.trouble('add to the history', error));
}
