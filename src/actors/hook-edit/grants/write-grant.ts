/** Writes a grant that the owner has accepted into the settings, and takes it out again. */

import { basename } from 'node:path';
import { importsOf } from '../../../hooks/source/shadowing.js';
import type { AskedGrant, Edit } from '../../../machines/hook-edit/edit.js';
import type { Version } from '../../../machines/hook-edit/probation.js';
import { hashOf } from '../../../support/files.js';
import { saveFile } from '../../../workspace/editable/saved-file.js';
import { SETTINGS_FILE } from '../../../workspace/locate.js';
import type { StagedSettings } from '../../../workspace/settings/settings-text.js';
import { SettingsText } from '../../../workspace/settings/settings-text.js';
import type { Workspace } from '../../../workspace/workspace.js';

/**
 * Readies the settings, so that the grant can follow the hook's text within a moment. The proposal is marked first: if
 * the process is killed between the two, the next one finishes the work.
 */
export async function stageGrant(workspace: Workspace, edit: Edit): Promise<StagedSettings | undefined> {
  const { root, proposals } = workspace;
  const { file, draft, request } = edit;
  if (!draft.newGrants) return undefined;
  if (request.change.kind !== 'accept' || !request.change.proposal) throw new Error('Only the user can grant that.');
  const { id, imports = {} } = proposals.find(request.change.proposal);
  const now = hashesOfImports(root, edit);
  const changed = Object.keys(now).find((name) => now[name] !== imports[name]);
  if (changed)
    throw new Error(
      `hooks/${changed} would run with this grant too, and has changed since the proposal. Have the agent ask again.`,
    );
  assertGrantsAreInFile(workspace);
  const settings = new SettingsText(root);
  settings.addToGrant(basename(file), draft.newGrants);
  await proposals.markAccepting(id, draft.newGrants);
  return settings.stage();
}

/** The files in `hooks/` whose code the candidate would run, each with its hash. They are not protected before it has the grant. */
export function hashesOfImports(root: string, { file, draft }: Edit): Record<string, string> {
  const names = importsOf(root, basename(file), Buffer.from(draft.candidate, 'base64').toString('latin1'));
  return Object.fromEntries(
    names.map((name) => [name, hashOf(Buffer.from(saveFile(root, `hooks/${name}`)?.content ?? ''))]),
  );
}

export function assertGrantsAreInFile({ beatingProcess }: Workspace): void {
  if (process.env.EVOLVE_HOOK_GRANTS?.trim() || beatingProcess.hasVariable('EVOLVE_HOOK_GRANTS'))
    throw new Error(
      `EVOLVE_HOOK_GRANTS is set, so a grant in ${SETTINGS_FILE} would have no effect. The user must add it to that variable, or unset it.`,
    );
}

export function withdrawGrants(root: string, file: string, grants: AskedGrant[]): void {
  const settings = new SettingsText(root);
  for (const grant of grants) settings.removeFromGrant(basename(file), grant);
  settings.save();
}

/**
 * The grants that came with the edits which a rollback undoes. The version that it restores must not get them, since the
 * owner has never said yes to that text.
 */
export function grantsSince({ history }: Workspace, file: string, restored: Buffer, version: Version): AskedGrant[] {
  const undone = [
    version.hash,
    ...(version.between ?? []).map(({ content }) => hashOf(Buffer.from(content, 'base64'))),
  ];
  const changes = history.changesOf(file);
  return changes
    .slice(changes.findLastIndex(({ hash }) => hash === hashOf(restored)) + 1)
    .flatMap(({ hash = '', grants }) => (grants && undone.includes(hash) ? [grants] : []));
}
