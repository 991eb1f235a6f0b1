import * as z from 'zod';
import type { Store } from '../records/store.js';
import type { StoredRecord } from '../records/stored-record.js';

const count = z.number().int().nonnegative();

const entrySchema = z.object({
  id: z.string(),
  time: z.string().refine((time) => !Number.isNaN(Date.parse(time)), 'not a time'),
  kind: z.enum(['report', 'alert']),
  message: z.string(),
  /** The session that made it. */
  session: z.string().optional(),
  /** The heartbeat or the job whose run made it. */
  run: z.string().optional(),
  /** The job whose reminder it is. A reminder has no `run`, since it is meant to repeat itself. */
  job: z.string().optional(),
  /** When its run last said the same again, in milliseconds since 1970. */
  repeated: z.number().optional(),
  /** This alert says that an earlier trouble is over. */
  isOver: z.boolean().optional(),
  /** The `inbox` command has shown it. */
  read: z.boolean().optional(),
  /** A chat with a person has been told of it. */
  told: z.boolean().optional(),
  /** The `deliver` hooks that it is meant for, and whether each has taken it. */
  hooks: z.array(z.object({ file: z.string(), taken: z.boolean() })).default([]),
});

const contentSchema = z.object({
  /** The reports and the alerts, the oldest first. */
  reports: z.array(entrySchema),
  /** How many unread reports have made room for newer ones since the inbox was last read. */
  dropped: count.default(0),
  /** The alerts that have been sent, and not cleared. */
  raised: z.array(z.object({ topic: z.string(), instance: z.string(), time: z.number() })).default([]),
  /** The hooks whose last delivery has not ended well. */
  retries: z.array(z.object({ file: z.string(), version: z.string(), failures: count, at: z.number() })).default([]),
});

export type InboxEntry = z.infer<typeof entrySchema>;
export type Content = z.infer<typeof contentSchema>;

const EMPTY: Content = { reports: [], dropped: 0, raised: [], retries: [] };

/** `state/evolve/inbox.json`, which all of a workspace's processes and commands share. */
export class InboxFile {
  readonly #record: StoredRecord<Content>;

  constructor(store: Store) {
    this.#record = store.record('inbox.json', {
      version: 1,
      schema: contentSchema,
      lock: 'inbox',
      cached: true,
      salvage: {},
      // A wrong entry may be a report that the owner has not seen, so the file is kept for them.
      isVital: () => true,
    });
  }

  /** Gives the content that is on disk now, as the same object until the file changes. */
  read(): Readonly<Content> {
    return this.#record.read() ?? EMPTY;
  }

  /** Lets `edit` change the content in place, after all earlier calls. Where `isNeeded` says no, no lock is taken. */
  async change<T>(edit: (content: Content) => T, isNeeded = (_: Readonly<Content>) => true): Promise<T | undefined> {
    let outcome: T | undefined;
    const apply = (content = structuredClone(EMPTY)): Content | undefined => {
      if (!isNeeded(content)) return undefined;
      outcome = edit(content);
      return content;
    };
    await this.#record.update(apply, () => isNeeded(this.read()));
    return outcome;
  }
}
