import { rm } from 'node:fs/promises';
import * as z from 'zod';
import { endOf, type Probation } from '../../machines/hook-edit/probation.js';
import { KeyedQueue } from '../../support/keyed-queue.js';
import { contentOf } from '../editable/editable.js';
import { hashOf, namesIn, signatureOf, statOf } from '../files.js';
import { type Store, versioned } from './store.js';

const recordSchema = versioned({
  /** Of the version on probation. With any other content in the file, the record is void. */
  hash: z.string(),
  /** The version to go back to, in base64. It is kept here so that a rollback needs no git. */
  previous: z.base64(),
  between: z.array(z.object({ content: z.base64(), unproven: z.array(z.string()) })).optional(),
  /** The session that made the edit. */
  session: z.string(),
  probation: z.object({
    until: z.number(),
    strikes: z.record(z.string(), z.number()),
    proven: z.array(z.string()),
    awaited: z.array(z.string()).optional(),
  }),
});

export type ProbationRecord = z.infer<typeof recordSchema>;

/** The latest probation of each file, which is given as `hooks/x` or `prompts/y`. */
export class ProbationRecords {
  readonly #queue = new KeyedQueue();

  constructor(private readonly store: Store) {}

  read(file: string): ProbationRecord | undefined {
    return this.store.read(this.path(file), recordSchema);
  }

  /** The record, if its time is not up and the file still holds its version. */
  running(file: string, content = contentOf(this.store.root, file)): ProbationRecord | undefined {
    const record = this.read(file);
    return record && content && record.hash === hashOf(content) && Date.now() < endOf(record.probation)
      ? record
      : undefined;
  }

  /** All that are running. In overtime, `until` is the end of that. */
  open(): Array<Probation & { file: string; session: string }> {
    return this.files().flatMap((file) => {
      const record = this.running(file);
      if (!record) return [];
      const { probation, session } = record;
      return [
        { file, session, ...probation, until: Date.now() < probation.until ? probation.until : endOf(probation) },
      ];
    });
  }

  /** Those that have a record. */
  files(): string[] {
    return namesIn(this.store.path('probation'))
      .filter((name) => name.endsWith('.json'))
      .map((name) => name.slice(0, -'.json'.length).replace(/%2[F5]/g, decodeURIComponent))
      .map((key) => (key.includes('/') ? key : `hooks/${key}`));
  }

  /** Differs whenever a file's record was written. */
  signature(file: string): string {
    return signatureOf(statOf(this.path(file)));
  }

  write(file: string, record: ProbationRecord): Promise<void> {
    return this.#queue.run(this.path(file), () => this.store.write(this.path(file), record));
  }

  /** Saves progress, beside that of other processes, unless a later edit's record has taken this one's place. */
  update(file: string, record: ProbationRecord): Promise<void> {
    return this.#queue.run(this.path(file), async () => {
      const stored = this.read(file);
      if (stored?.hash !== record.hash) return;
      const proven = [...new Set([...stored.probation.proven, ...record.probation.proven])];
      const awaited = record.probation.awaited ?? stored.probation.awaited;
      await this.store.write(this.path(file), { ...record, probation: { ...record.probation, proven, awaited } });
    });
  }

  /** Resolves when this process has saved all that it knows of a file. */
  saved(file: string): Promise<void> {
    return this.#queue.run(this.path(file), async () => {});
  }

  remove(file: string): Promise<void> {
    return this.#queue.run(this.path(file), () => rm(this.path(file), { force: true }));
  }

  private path(file: string): string {
    return this.store.recordPath('probation', file.replace(/^hooks\//, ''));
  }
}
