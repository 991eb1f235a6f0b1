import * as z from 'zod';
import type { LastGoodSettings } from '../settings/last-good.js';
import { readSettings, type SettingsReading } from '../settings/read-settings.js';
import { settingsSchema } from '../settings/settings-schema.js';
import type { Store } from './store.js';
import type { StoredRecord } from './stored-record.js';

export const HEARTBEAT_LOCK = 'heartbeat';

const schema = z.object({
  /** The process's `EVOLVE_` variables. */
  variables: z.record(z.string(), z.string()),
  /** The time zone of its system, which counts where the settings name none. */
  timezone: z.string().refine(isTimeZone),
});

/** Lets any process see the settings as the process that beats sees them, whose environment may override the file. */
export class BeatingProcess {
  readonly #record: StoredRecord<z.infer<typeof schema>>;

  constructor(
    private readonly store: Store,
    private readonly lastGood: LastGoodSettings,
  ) {
    this.#record = store.record('beating.json', { version: 1, schema, salvage: { timezone: 'UTC' } });
  }

  isRunning(): boolean {
    return this.store.locks.held(HEARTBEAT_LOCK).includes('');
  }

  /** Records this process's environment. The process that has just taken the heartbeat's lock calls this. */
  announce(): Promise<void> {
    const settings = Object.keys(settingsSchema.shape).map((field) => `EVOLVE_${field.toUpperCase()}`);
    const variables = Object.entries(process.env)
      .filter(([name, value]) => /^(OPENCODE_)?EVOLVE_/i.test(name) && value?.trim())
      // Any other may be a hook's secret. Only its name is needed, since a misspelt setting turns the heartbeat off.
      .map(([name, value]) => [name, settings.includes(name) ? value : 'set']);
    const { timeZone } = Intl.DateTimeFormat().resolvedOptions();
    const timezone = isTimeZone(timeZone) ? timeZone : 'UTC';
    return this.#record.update(() => ({ variables: Object.fromEntries(variables), timezone }));
  }

  /** Whether a process beats, and has this `EVOLVE_` variable. */
  hasVariable(name: string): boolean {
    return this.isRunning() && this.#record.read()?.variables[name] !== undefined;
  }

  /** Gives `undefined` while no process beats. */
  settingsReading(): SettingsReading | undefined {
    return this.isRunning() ? this.lastSettingsReading() : undefined;
  }

  /** Reads the settings with the environment of the process that beat last, even if it has ended. */
  lastSettingsReading(): SettingsReading | undefined {
    const announced = this.#record.read();
    if (!announced) return undefined;
    const reading = readSettings(this.store.root, announced.variables, this.lastGood.read);
    return { ...reading, settings: { ...reading.settings, timezone: reading.settings.timezone ?? announced.timezone } };
  }
}

function isTimeZone(timeZone: string | undefined): boolean {
  try {
    return Boolean(timeZone && new Intl.DateTimeFormat('en-US', { timeZone }));
  } catch {
    return false;
  }
}
