import * as z from 'zod';
import { KeyedQueue } from '../../support/keyed-queue.js';
import { signatureOf, statOf } from '../files.js';
import type { Locks } from '../records/locks.js';
import { FORMAT_VERSION, type Store, versioned } from '../records/store.js';

const count = z.number().int().nonnegative();

const entrySchema = z.object({
  id: z.string(),
  time: z.string().refine((time) => !Number.isNaN(Date.parse(time)), 'not a time'),
  kind: z.enum(['report', 'alert']),
  message: z.string(),
  /** The session that made it. */
  session: z.string().optional(),
  /** An alert that says that its trouble is over. */
  isOver: z.boolean().optional(),
  /** `inbox` has shown it. */
  read: z.boolean().optional(),
  /** A chat with a person has been told of it. */
  told: z.boolean().optional(),
  /** The `deliver` hooks that it is meant for, and whether each has taken it. */
  hooks: z.array(z.object({ file: z.string(), taken: z.boolean() })).default([]),
});

const contentSchema = versioned({
  /** The oldest first. */
  reports: z.array(entrySchema),
  /** How many unread reports have made room for newer ones since the inbox was last read. */
  dropped: count.default(0),
  /** The alerts that have been sent, and not cleared. */
  raised: z.array(z.object({ topic: z.string(), instance: z.string(), time: z.number() })).default([]),
  /** The hooks whose last delivery has not ended well. */
  retries: z.array(z.object({ file: z.string(), version: z.string(), failures: count, at: z.number() })).default([]),
});

export type Entry = z.infer<typeof entrySchema>;
export type Content = z.infer<typeof contentSchema>;

/** `state/evolve/inbox.json`, which all of a workspace's processes and commands share. */
export class InboxFile {
  readonly #path: string;
  readonly #queue = new KeyedQueue();
  #known?: { signature: string; content: Content };

  constructor(
    private readonly store: Store,
    private readonly locks: Locks,
  ) {
    this.#path = store.path('inbox.json');
  }

  /** As on disk now. It is the same object until the file changes. */
  read(): Readonly<Content> {
    const signature = signatureOf(statOf(this.#path));
    if (this.#known?.signature !== signature) this.#known = { signature, content: this.load() };
    return this.#known.content;
  }

  /** Lets `edit` change the content in place, after all earlier calls. Where `isNeeded` says no, no lock is taken. */
  change<T>(edit: (content: Content) => T, isNeeded?: (content: Readonly<Content>) => boolean): Promise<T | undefined> {
    return this.#queue.run('inbox', async () => {
      if (isNeeded && !isNeeded(this.read())) return undefined;
      return this.locks.holding('inbox', async () => {
        const content = this.load();
        if (isNeeded && !isNeeded(content)) return undefined;
        const outcome = edit(content);
        await this.store.write(this.#path, content);
        this.#known = undefined;
        return outcome;
      });
    });
  }

  private load(): Content {
    const empty: Content = { version: FORMAT_VERSION, reports: [], dropped: 0, raised: [], retries: [] };
    return this.store.read(this.#path, contentSchema) ?? empty;
  }
}
