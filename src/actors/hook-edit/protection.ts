import type { Hook } from '../../hooks/hooks.js';
import { importerOf } from '../../hooks/source/shadowing.js';
import type { Protection } from '../../machines/hook-edit/edit.js';
import { hasGrants } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';

/** The filenames of the guards, and of the hooks with grants. */
export function protectedHooks({ settings }: Workspace, hooks: Hook[]): string[] {
  return hooks
    .filter(({ file, registration }) => registration.guard || hasGrants(settings, file))
    .map(({ file }) => file);
}

/** Why only the owner may change the file `name` of `hooks/`, if that is so. */
export function protectionOf(workspace: Workspace, hooks: Hook[], name: string): Protection | undefined {
  if (hooks.some(({ file, registration }) => file === name && registration.guard)) return 'guard';
  if (hasGrants(workspace.settings, name)) return 'grants';
  return importerOf(workspace.root, name, protectedHooks(workspace, hooks)) ? 'imported' : undefined;
}

export function describeProtection(file: string, protection: Protection): string {
  const why = {
    guard: 'is a guard',
    grants: 'has grants',
    imported: 'is used by a guard or by a hook with grants',
  };
  return `${file} ${why[protection]}`;
}
