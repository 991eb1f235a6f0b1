import * as z from 'zod';
import type { HookFile } from '../workspace/editable/find-hooks.js';
import { FORMAT_VERSION, type Store, versioned } from '../workspace/records/store.js';
import { NEW_NAMES, type StageName } from './protocol.js';

const schema = versioned({
  signature: z.string(),
  names: z.array(z.enum(NEW_NAMES)),
  slips: z.array(z.string()),
});

/** What one version of a hook has shown by its answers. It is stored for the next start, and for `doctor`. */
export interface Habits {
  /** The new names that it took after `unknown hook`. */
  names: StageName[];
  /** What it printed to no effect, in words. */
  slips: string[];
}

export function readHabits(store: Store, { file, signature }: Omit<HookFile, 'executable'>): Habits {
  const stored = store.read(store.recordPath('habits', file), schema);
  return stored?.signature === signature ? { names: stored.names, slips: stored.slips } : { names: [], slips: [] };
}

export function saveHabits(store: Store, { file, signature }: HookFile, habits: Habits): Promise<void> {
  return store.write(store.recordPath('habits', file), { version: FORMAT_VERSION, signature, ...habits });
}
