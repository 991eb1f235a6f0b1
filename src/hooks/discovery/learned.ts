import * as z from 'zod';
import type { HookFile } from '../../workspace/editable/find-hooks.js';
import type { Store } from '../../workspace/records/store.js';
import type { StageName } from '../protocol.js';
import { STAGE_NAMES } from '../stages/names.js';

const schema = z.object({
  signature: z.string(),
  names: z.array(z.enum(STAGE_NAMES)),
  slips: z.array(z.string()),
});

const recordOf = (store: Store, file: string) => store.folder('habits', { version: 1, schema }).at(file);

/** What one version of a hook has shown by its answers. It is stored for the next start, and for `doctor`. */
export interface Learned {
  /** The new stage names that the hook took after it had answered an old one with `unknown hook`. */
  names: StageName[];
  /** Warnings about what the hook printed to no effect. */
  slips: string[];
}

export function readLearned(store: Store, { file, signature }: Omit<HookFile, 'executable'>): Learned {
  const stored = recordOf(store, file).read();
  return stored?.signature === signature ? { names: stored.names, slips: stored.slips } : { names: [], slips: [] };
}

export function saveLearned(store: Store, { file, signature }: HookFile, learned: Learned): Promise<void> {
  return recordOf(store, file).write({ signature, ...learned });
}
