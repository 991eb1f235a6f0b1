import * as z from 'zod';
import type { Store } from '../records/store.js';
import type { StoredRecord } from '../records/stored-record.js';
import { grantSchema, LEVELS } from './grants.js';
import { isTimeZone } from './settings-schema.js';

const schema = z
  .object({
    timezone: z.string().refine(isTimeZone).nullable(),
    confinement: z.object({ confine: z.enum(LEVELS), hook_grants: z.record(z.string(), grantSchema) }),
  })
  .partial();

/** The settings that outlast a mistake, each as it was when it last had none. */
export type LastGood = z.infer<typeof schema>;

/** `state/evolve/last-good-settings.json`. Commands read it, and only the plugin, whose variables count, writes it. */
export class LastGoodSettings {
  readonly #record: StoredRecord<LastGood>;
  /** What this process has seen is kept here too, in case it can't be stored. */
  #seen: LastGood = {};

  constructor(store: Store) {
    this.#record = store.record('last-good-settings.json', { version: 1, schema, salvage: {} });
  }

  /** Never throws: the settings must be readable whatever has become of the store. */
  read = (): LastGood => {
    try {
      return { ...this.#record.read(), ...this.#seen };
    } catch {
      return this.#seen;
    }
  };

  remember(good: LastGood): Promise<void> {
    this.#seen = { ...this.#seen, ...good };
    return this.#record.update((stored) => ({ ...stored, ...good }));
  }
}
