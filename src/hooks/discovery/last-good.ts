import * as z from 'zod';
import type { Store } from '../../workspace/records/store.js';
import { type Result, toResult } from '../answers/result.js';

const schema = z.object({
  discover: z.record(z.string(), z.unknown()).transform((object) => toResult('discover', object)),
});

const recordOf = (store: Store, file: string) => store.folder('registrations', { version: 1, schema }).at(file);

/** A hook's last good answer to `discover`. With it a broken hook keeps its tools and its test, across restarts too. */
export function readLastGood(store: Store, file: string): Result | undefined {
  return recordOf(store, file).read()?.discover;
}

export function saveLastGood(store: Store, file: string, discover: Result): Promise<void> {
  return recordOf(store, file).update(() => ({ discover }));
}
