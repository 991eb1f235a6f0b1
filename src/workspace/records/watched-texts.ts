import * as z from 'zod';
import type { RecordFolder, Store } from './store.js';

const schema = z.object({ texts: z.record(z.string(), z.string()) });

/** The results of a watch that are too long for its job's record, by their digests. */
export type WatchedTexts = z.infer<typeof schema>;

/** Gives each job's long results, by the job's name. Only the user may read them, as with the job's record. */
export function watchedTexts(store: Store): RecordFolder<WatchedTexts> {
  return store.folder('watched', { version: 1, schema, mode: 0o600 });
}
