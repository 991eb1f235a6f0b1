import { readdirSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import * as z from 'zod';
import { ifPresent } from '../../support/errors.js';
import { formatSize, limits } from '../../support/limits.js';
import type { Locks } from './locks.js';
import { FORMAT_VERSION, type Store, versioned } from './store.js';

const postSchema = versioned({
  sender: z.string().optional(),
  heirs: z.array(z.string()).optional(),
  entries: z.array(z.unknown()),
});

const isOwn = ({ sender, heirs }: z.infer<typeof postSchema>, session: string): boolean =>
  sender === session || Boolean(heirs?.includes(session));

/**
 * One numbered feed for all sessions, each of which remembers how far it has read.
 * So a post is one write, however many sessions there are.
 */
export class Notifications {
  constructor(
    private readonly store: Store,
    private readonly locks: Locks,
  ) {}

  /** Resolves once the entries are on disk. */
  async post(entries: unknown[], sender?: string): Promise<void> {
    if (Buffer.byteLength(JSON.stringify(entries)) > limits.notification) {
      throw new Error(`the "notify" entries of one stage are larger than ${formatSize(limits.notification)}`);
    }
    await this.locks.holding('notifications', async () => {
      const numbers = this.numbers();
      await this.store.write(this.path((numbers.at(-1) ?? 0) + 1), { version: FORMAT_VERSION, sender, entries });
      await Promise.all(numbers.slice(0, 1 - limits.notifications).map((old) => rm(this.path(old), { force: true })));
    });
  }

  /** The number of the latest post. */
  head(): number {
    return this.numbers().at(-1) ?? 0;
  }

  /** What others have posted after `cursor`, and the cursor to read on from. */
  since(cursor: number, receiver: string): { entries: unknown[]; cursor: number } {
    const numbers = this.numbers();
    const head = numbers.at(-1) ?? 0;
    // A cursor beyond the head means that someone emptied the folder, and the numbers began again.
    const unread = cursor > head ? numbers : numbers.filter((number) => number > cursor);
    const posts = unread.map((number) => this.store.read(this.path(number), postSchema));
    return { entries: posts.flatMap((post) => (post && !isOwn(post, receiver) ? post.entries : [])), cursor: head };
  }

  /** Makes the posts of `from` after `cursor` those of `to`, which takes its place and must not be told its own news. */
  passOn(cursor: number, from: string, to: string): Promise<void> {
    return this.locks.holding('notifications', async () => {
      for (const path of this.numbers().flatMap((number) => (number > cursor ? [this.path(number)] : []))) {
        const post = this.store.read(path, postSchema);
        if (post && isOwn(post, from)) await this.store.write(path, { ...post, heirs: [...(post.heirs ?? []), to] });
      }
    });
  }

  private numbers(): number[] {
    return (ifPresent(() => readdirSync(this.store.path('notifications'))) ?? [])
      .filter((name) => /^\d+\.json$/.test(name))
      .map((name) => Number.parseInt(name, 10))
      .sort((a, b) => a - b);
  }

  private path(number: number): string {
    return this.store.path('notifications', `${number}.json`);
  }
}
