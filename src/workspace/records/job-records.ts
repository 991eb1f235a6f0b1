import * as z from 'zod';
import type { JobRecord } from '../../machines/job/record.js';
import { EMPTY_JOB_RECORD } from '../../machines/job/record.js';
import { beatSchema } from './state.js';
import type { RecordFolder, Store } from './store.js';

const count = z.number().nonnegative();
const time = z.number();
const runSchema = beatSchema
  .pick({ time: true, ended: true, outcome: true, reason: true, tokens: true, cost: true })
  .extend({ due: time.optional() });
const resultSchema = z.object({ text: z.string(), digest: z.string(), isFailure: z.boolean() });

const schema = z.object({
  schedule: z.string(),
  from: time.nullable(),
  zone: z.string().optional(),
  running: runSchema.optional(),
  retry: z.object({ at: time, attempts: count }).optional(),
  failures: count,
  notBefore: time.optional(),
  recent: z.array(runSchema),
  expected: z.object({ tokens: count, cost: count }).optional(),
  sessions: z.array(z.string()),
  answer: z.object({ time, text: z.string() }).optional(),
  watch: z
    .object({
      key: z.string(),
      known: resultSchema.optional(),
      missed: resultSchema.optional(),
      alsoMissed: z.array(resultSchema).optional(),
      leftOut: z.array(z.string()).optional(),
      changesInARow: count,
    })
    .optional(),
});

/** Gives what each job keeps across restarts, by the job's name. Only the process that beats writes these. */
export function jobRecords(store: Store): RecordFolder<JobRecord> {
  // A record holds what a watch has read and what the model has answered, so only the user may read it.
  return store.folder('jobs', { version: 1, schema, mode: 0o600, cached: true, salvage: { ...EMPTY_JOB_RECORD } });
}
