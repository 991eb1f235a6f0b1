import { rm } from 'node:fs/promises';
import { z } from 'zod';
import { Turns } from '../support/turns.js';
import { FORMAT_VERSION, type Store, versioned } from './store.js';

const recordSchema = versioned({
  /** The frozen system prompt of each agent; null where the host's own stays. */
  prompts: z.record(z.string(), z.string().nullable()),
  /** The latest beat's system prompt, which goes before a frozen one. */
  beatPrompt: z.string().optional(),
  /** The last notification that the session has had. Only a managed session has this. */
  cursor: z.number().optional(),
  /** Texts for the next turn, from `recover` and from a rollback. */
  notes: z.array(z.string()),
  continues: z.number(),
});

export type SessionRecord = z.infer<typeof recordSchema>;

export function isManaged(record: SessionRecord): boolean {
  return record.cursor !== undefined;
}

/** What outlives a session's actor, one file a session. */
export class SessionRecords {
  readonly #turns = new Turns();

  constructor(private readonly store: Store) {}

  read(id: string): SessionRecord {
    return this.store.read(this.path(id), recordSchema) ?? SessionRecords.blank();
  }

  write(id: string, record: SessionRecord): Promise<void> {
    return this.#turns.run(id, () => this.store.write(this.path(id), record));
  }

  remove(id: string): Promise<void> {
    return this.#turns.run(id, () => rm(this.path(id), { force: true }));
  }

  static blank(): SessionRecord {
    return { version: FORMAT_VERSION, prompts: {}, notes: [], continues: 0 };
  }

  private path(id: string): string {
    return this.store.recordPath('sessions', id);
  }
}
