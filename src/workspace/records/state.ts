import { join } from 'node:path';
import * as z from 'zod';
import { localTime } from '../../support/local-time.js';
import { ownerCommand } from '../../support/owner-command.js';
import { STATE_FILE } from '../locate.js';
import type { SettingsReading } from '../settings/read-settings.js';
import { modelSchema } from '../settings/settings-schema.js';
import { Holds } from './holds.js';
import type { Store } from './store.js';
import { StoredRecord } from './stored-record.js';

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

const appointmentSchema = z.object({ wakes: z.array(z.string()), isCronBeat: z.boolean() });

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
  evolve: z
    .object({
      version: z.literal(1),
      beats: count,
      tokens: count,
      failures: count,
      turnFailures: count.optional(),
      notBefore: z.number().optional(),
      running: appointmentSchema.extend({ time: z.number() }).optional(),
      retry: appointmentSchema.extend({ at: z.number(), attempts: count }).optional(),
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
      zone: z.string().optional(),
      waitFrom: z.number().nullable(),
      day: z.iso.date().nullable(),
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
    })
    .optional(),
});

export type State = z.infer<typeof stateSchema>;

/** What stands in for each required field that is wrong. */
const FALLBACKS = {
  'evolve.beats': 0,
  'evolve.tokens': 0,
  'evolve.failures': 0,
  'evolve.waitFrom': null,
  'evolve.day': null,
  'evolve.dayTokens': 0,
  'evolve.recent': [],
};

/** The fields that count the day's spending. */
const SPENDING = /^evolve(\.day\w*)?$/;

/** `state/evolve.json`, which hooks and other processes read and write too. */
export class StateFile {
  readonly #record: StoredRecord<State>;

  constructor(
    private readonly store: Store,
    /** Gives the settings as each process that may beat sees them. */
    private readonly readSettings: () => SettingsReading[],
  ) {
    this.#record = new StoredRecord(store, join(store.root, STATE_FILE), {
      version: null,
      schema: stateSchema,
      lock: 'state',
      salvage: FALLBACKS,
      isVital: (field) => SPENDING.test(field),
      onDamage: (message) => this.onSpendingLost(message),
    });
  }

  read(): State {
    return this.#record.read() ?? {};
  }

  /** Sets these keys and keeps all others. */
  update(changes: State): Promise<void> {
    return this.#record.update((stored) => ({ ...stored, ...changes }));
  }

  /** A budget must not start again from zero, so beats are held for the rest of the day if there may be one. */
  private onSpendingLost(message: string): void {
    const budgeted = this.readSettings().find(
      ({ settings, heartbeatSafe }) =>
        !heartbeatSafe || settings.heartbeat_daily_tokens !== null || settings.heartbeat_daily_cost !== null,
    );
    if (!budgeted) this.store.log.alert(message);
    else
      new Holds(this.store).place('spending', {
        reason: `Beats are held until midnight, or until you run ${ownerCommand('resume')}, since the count of today's spending was lost: ${message}`,
        until: nextMidnight(budgeted.settings.timezone),
      });
  }
}

/** Every time zone's day begins on a quarter of an hour. */
function nextMidnight(timezone: string | null): number {
  const quarter = 15 * 60_000;
  let time = Math.floor(Date.now() / quarter) * quarter;
  const today = localTime(time, timezone).date;
  while (localTime(time, timezone).date === today) time += quarter;
  return time;
}
