import * as z from 'zod';
import { endOf, type Probation } from '../../machines/hook-edit/probation.js';
import { hashOf } from '../../support/files.js';
import { contentOf } from '../editable/editable.js';
import type { RecordFolder, Store } from './store.js';

const replacedSchema = z.object({
  content: z.base64(),
  unproven: z.array(z.string()),
  wasFailing: z.boolean().optional(),
  subject: z.string().optional(),
});

const schema = z.object({
  /** The hash of the version on probation. With any other content in the file, the record is void. */
  hash: z.string(),
  /** The version to go back to, in base64. It is kept here so that a rollback needs no git. */
  previous: z.base64(),
  wasCreated: z.boolean().optional(),
  between: z.array(replacedSchema).optional(),
  subject: z.string().optional(),
  /** The session that made the edit. */
  session: z.string(),
  probation: z.object({
    until: z.number(),
    strikes: z.record(z.string(), z.number()),
    proven: z.array(z.string()),
    awaited: z.array(z.string()).optional(),
  }),
});

export type ProbationRecord = z.infer<typeof schema>;

/** The latest probation of each file, which is given as `hooks/x` or `prompts/y`. */
export class ProbationRecords {
  readonly #folder: RecordFolder<ProbationRecord>;

  constructor(private readonly store: Store) {
    this.#folder = store.folder('probation', { version: 1, schema });
  }

  read(file: string): ProbationRecord | undefined {
    return this.at(file).read();
  }

  /** The record, if its time is not up and the file still holds its version. */
  running(file: string, content = contentOf(this.store.root, file)): ProbationRecord | undefined {
    const record = this.read(file);
    return record && content && record.hash === hashOf(content) && Date.now() < endOf(record.probation)
      ? record
      : undefined;
  }

  /** The probations that are running. For one in overtime, `until` is the end of the overtime. */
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

  /** The files that have a record. */
  files(): string[] {
    return this.#folder.keys().map((key) => (key.includes('/') ? key : `hooks/${key}`));
  }

  /** Differs whenever a file's record was written. */
  signature(file: string): string {
    return this.at(file).signature();
  }

  write(file: string, record: ProbationRecord): Promise<void> {
    return this.at(file).write(record);
  }

  /** Saves progress, beside that of other processes, unless a later edit's record has taken this one's place. */
  update(file: string, record: ProbationRecord): Promise<void> {
    return this.at(file).update((stored) => {
      if (stored?.hash !== record.hash) return undefined;
      const proven = [...new Set([...stored.probation.proven, ...record.probation.proven])];
      const awaited = record.probation.awaited ?? stored.probation.awaited;
      return { ...record, probation: { ...record.probation, proven, awaited } };
    });
  }

  /** Resolves when this process has saved all that it knows of a file. */
  saved(file: string): Promise<void> {
    return this.at(file).settled();
  }

  remove(file: string): Promise<void> {
    return this.at(file).remove();
  }

  private at(file: string) {
    return this.#folder.at(file.replace(/^hooks\//, ''));
  }
}
