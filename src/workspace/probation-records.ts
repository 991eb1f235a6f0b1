import { rm } from 'node:fs/promises';
import { z } from 'zod';
import { Turns } from '../support/turns.js';
import { type Store, versioned } from './store.js';

const recordSchema = versioned({
  /** Of the version on probation. With any other content in the file, the record is void. */
  hash: z.string(),
  /** The version to go back to, in base64. It is kept here so that a rollback needs no git. */
  previous: z.base64(),
  /** The session that made the edit. */
  session: z.string(),
  probation: z.object({ until: z.number(), strikes: z.record(z.string(), z.number()), proven: z.array(z.string()) }),
});

export type ProbationRecord = z.infer<typeof recordSchema>;

/** Each hook's latest probation, one file a hook. */
export class ProbationRecords {
  readonly #turns = new Turns();

  constructor(private readonly store: Store) {}

  read(hook: string): ProbationRecord | undefined {
    return this.store.read(this.path(hook), recordSchema);
  }

  write(hook: string, record: ProbationRecord): Promise<void> {
    return this.#turns.run(hook, () => this.store.write(this.path(hook), record));
  }

  /** Saves progress, beside that of other processes, unless a later edit's record has taken this one's place. */
  update(hook: string, record: ProbationRecord): Promise<void> {
    return this.#turns.run(hook, async () => {
      const stored = this.read(hook);
      if (stored?.hash !== record.hash) return;
      const proven = [...new Set([...stored.probation.proven, ...record.probation.proven])];
      await this.store.write(this.path(hook), { ...record, probation: { ...record.probation, proven } });
    });
  }

  remove(hook: string): Promise<void> {
    return this.#turns.run(hook, () => rm(this.path(hook), { force: true }));
  }

  private path(hook: string): string {
    return this.store.recordPath('probation', hook);
  }
}
