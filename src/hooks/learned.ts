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
export interface Learned {
  /** The new stage names that the hook took after it had answered an old one with `unknown hook`. */
  names: StageName[];
  /** Warnings about what the hook printed to no effect. */
  slips: string[];
}

export function readLearned(store: Store, { file, signature }: Omit<HookFile, 'executable'>): Learned {
  const stored = store.read(store.recordPath('habits', file), schema);
  return stored?.signature === signature ? { names: stored.names, slips: stored.slips } : { names: [], slips: [] };
}

export function saveLearned(store: Store, { file, signature }: HookFile, learned: Learned): Promise<void> {
  return store.write(store.recordPath('habits', file), { version: FORMAT_VERSION, signature, ...learned });
}
