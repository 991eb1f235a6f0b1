import type * as z from 'zod';
import type { grantSchema } from '../../workspace/settings/grants.js';
import { SettingsText } from '../../workspace/settings/settings-text.js';

/** A grant as the settings spell it. */
export type WrittenGrant = z.input<typeof grantSchema>;

/** Adds a hook's entry to `hook_grants`, and changes no other byte of the settings. Gives false if it has an entry already. */
export async function addGrant(root: string, file: string, grant: WrittenGrant): Promise<boolean> {
  const settings = new SettingsText(root);
  if (settings.find('hook_grants', file)) return false;
  settings.addToGrant(file, grant);
  settings.save();
  return true;
}

/** Gives a hook's entries in `hook_grants` and `hook_prewarm` another filename. A grant under that name already stays the one that counts. */
export async function renameInSettings(root: string, from: string, to: string): Promise<void> {
  const settings = new SettingsText(root);
  const entries = settings.find('hook_grants', to) ? [] : (settings.find('hook_grants')?.children ?? []);
  const names = [
    ...entries.flatMap(({ children }) => children?.[0] ?? []),
    ...(settings.find('hook_prewarm')?.children ?? []),
  ];
  const old = names.filter(({ value }) => value === from).sort((a, b) => b.offset - a.offset);
  for (const name of old) settings.replace(name, JSON.stringify(to));
  if (old.length > 0) settings.save();
}
