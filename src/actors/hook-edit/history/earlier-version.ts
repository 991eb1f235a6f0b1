import { hashOf } from '../../../support/files.js';
import type { PastChange } from '../../../workspace/records/history.js';
import type { Workspace } from '../../../workspace/workspace.js';

interface Revert {
  file: string;
  /** What the file holds now, unless it is gone. */
  current: Buffer | undefined;
  commit?: string;
  by: 'agent' | 'owner';
}

/**
 * The version that a revert restores. A revert to before the file's `creation` has no `content`, and removes the file.
 * The agent can undo only a creation of its own.
 */
export async function earlierVersion(
  { versions, history }: Workspace,
  { file, current, commit, by }: Revert,
): Promise<{ content?: Buffer; creation?: PastChange }> {
  const changes = history.changesOf(file);
  const creation = changes.findLast(({ outcome }) => outcome !== 'changed');
  if (current && creation?.outcome === 'created' && (by === 'owner' || creation.by === 'agent')) {
    const isFirstVersion = changes.slice(changes.indexOf(creation)).every(({ hash }) => hash === hashOf(current));
    if (commit ? await versions.isMissingAt(file, commit) : isFirstVersion) return { creation };
  }
  return { content: await (commit ? versions.at(file, commit) : versions.before(file, current)) };
}
