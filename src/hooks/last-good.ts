import * as z from 'zod';
import { FORMAT_VERSION, type Store, versioned } from '../workspace/records/store.js';
import { type Result, toResult } from './result.js';

const schema = versioned({
  discover: z.record(z.string(), z.unknown()).transform((object) => toResult('discover', object)),
});

/** A hook's last good answer to `discover`. With it a broken hook keeps its tools and its test, across restarts too. */
export function readLastGood(store: Store, file: string): Result | undefined {
  return store.read(store.recordPath('registrations', file), schema)?.discover;
}

export async function saveLastGood(store: Store, file: string, discover: Result): Promise<void> {
  if (JSON.stringify(readLastGood(store, file)) === JSON.stringify(discover)) return;
  await store.write(store.recordPath('registrations', file), { version: FORMAT_VERSION, discover });
}
