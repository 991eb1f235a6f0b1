import { join } from 'node:path';
import * as z from 'zod';
import { STATE_FILE } from '../locate.js';
import { modelSchema } from '../settings/settings-schema.js';
import type { Locks } from './locks.js';
import { type Store, versioned } from './store.js';

const count = z.number().nonnegative();

const usageSchema = z.object({
  responses: count,
  firstContext: count,
  lastContext: count,
  output: count,
  cacheRead: count,
  cacheWrite: count,
  cost: count,
  summary: z.object({ context: count, output: count, cacheRead: count.optional(), cost: count }).optional(),
});

export const beatSchema = z.object({
  time: z.number(),
  ended: z.number().optional(),
  outcome: z.enum(['ok', 'failed', 'timeout', 'stopped', 'skipped', 'put off']),
  reason: z.string().optional(),
  tokens: count.optional(),
  cost: count.optional(),
  usage: usageSchema.optional(),
  cleanup: z.string().optional(),
});

const stateSchema = z.looseObject({
  model: modelSchema.nullish(),
  heartbeat_session: z.string().nullish(),
  heartbeat_count: count.nullish(),
  heartbeat_time: z
    .union([z.number(), z.string()])
    .refine((time) => !time || !Number.isNaN(new Date(time).getTime()), 'not a time')
    .nullish(),
  evolve: versioned({
    beats: count,
    tokens: count,
    failures: count,
    turnFailures: count.optional(),
    former: z
      .object({
        session: z.string().nullable(),
        count,
        tokens: count,
        context: count.optional(),
        opening: count.optional(),
      })
      .optional(),
    root: z.string().optional(),
    waitFrom: z.number().nullable(),
    day: z.string().nullable(),
    dayTokens: count,
    dayCost: count.optional(),
    context: count.optional(),
    opening: count.optional(),
    model: z.string().optional(),
    window: count.optional(),
    compactsAt: count.optional(),
    price: z.object({ input: count, output: count, cacheRead: count, cacheWrite: count }).optional(),
    major: z.literal([1, 2]).optional(),
    recent: z.array(beatSchema),
  }).optional(),
});

export type State = z.infer<typeof stateSchema>;

/** `state/evolve.json`, which hooks and other processes read and write too. */
export class StateFile {
  readonly #path: string;

  constructor(
    private readonly store: Store,
    private readonly locks: Locks,
  ) {
    this.#path = join(store.root, STATE_FILE);
  }

  read(): State {
    return this.store.read(this.#path, stateSchema) ?? {};
  }

  /** Sets these keys and keeps all others. Writes nothing if they have these values. */
  update(changes: State): Promise<void> {
    return this.locks.holding('state', async () => {
      const before = this.read();
      const after = { ...before, ...changes };
      if (JSON.stringify(after) !== JSON.stringify(before)) await this.store.write(this.#path, after);
    });
  }
}
