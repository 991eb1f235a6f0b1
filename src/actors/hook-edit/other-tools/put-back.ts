import { type EditRequest, NO_DRAFT, type SavedFile } from '../../../machines/hook-edit/edit.js';
import type { Drafted } from '../../../machines/hook-edit/setup.js';
import { contentOf } from '../../../workspace/editable/editable.js';
import { restoreFile, saveFile } from '../../../workspace/editable/saved-file.js';
import type { Workspace } from '../../../workspace/workspace.js';

/** Undoes another tool's change to a protected hook, and gives that change as a draft to propose. */
export async function putHookBack(
  workspace: Workspace,
  { file, request }: { file: string; request: EditRequest },
): Promise<Drafted> {
  const { change } = request;
  if (change.kind !== 'adopt' || !change.saved) throw new Error(`Nothing was saved of ${file}.`);
  const { before, saved, protection } = change;
  // A file that has lost its run bit is no hook any more, so that counts as a removal.
  const candidate = saved.link
    ? saveFile(workspace.root, file)?.content
    : contentOf(workspace.root, file)?.toString('base64');
  await putBack(workspace, file, saved);
  const proposed = candidate === undefined ? { removes: true } : { candidate };
  return { hasTest: false, changes: true, draft: { ...NO_DRAFT, before, protection, ...proposed } };
}

/**
 * Restores a file, even if no copy can be kept of what it held instead. That copy lies apart from the file's earlier
 * versions, so that no revert takes it for one.
 */
export async function putBack({ root, versions, log }: Workspace, file: string, saved: SavedFile): Promise<void> {
  const now = saveFile(root, file);
  // Behind a new link there may be any file of the owner's, which must not be copied to where the agent can read it.
  if (now && now.content !== saved.content && now.link?.target === saved.link?.target)
    await versions.copies
      .keep(`put-back/${file}`, Buffer.from(now.content, 'base64'), undefined)
      .catch((error: unknown) => log.trouble(`keep a copy of ${file}`, error));
  await restoreFile(root, file, saved);
}
