import * as z from 'zod';
import { formatSize, limits } from '../../support/limits.js';
import type { RecordFolder, Store } from './store.js';

const schema = z.object({
  sender: z.string().optional(),
  /** The sessions that have taken the sender's place since. */
  heirs: z.array(z.string()).optional(),
  entries: z.array(z.unknown()),
});

type Post = z.infer<typeof schema>;

const isOwn = ({ sender, heirs }: Post, session: string): boolean =>
  sender === session || Boolean(heirs?.includes(session));

/**
 * The notifications that hooks post, as one numbered feed. Each session remembers how far it has read, so a post takes
 * one write however many sessions there are.
 */
export class Notifications {
  readonly #posts: RecordFolder<Post>;

  constructor(private readonly store: Store) {
    this.#posts = store.folder('notifications', { version: 1, schema });
  }

  /** Resolves once the entries are on disk. */
  async post(entries: unknown[], sender?: string): Promise<void> {
    if (Buffer.byteLength(JSON.stringify(entries)) > limits.notification) {
      throw new Error(`the "notify" entries of one stage are larger than ${formatSize(limits.notification)}`);
    }
    await this.store.locks.holding('notifications', async () => {
      const numbers = this.numbers();
      await this.at((numbers.at(-1) ?? 0) + 1).write({ sender, entries });
      await Promise.all(numbers.slice(0, 1 - limits.notifications).map((old) => this.at(old).remove()));
    });
  }

  /** The number of the latest post. */
  head(): number {
    return this.numbers().at(-1) ?? 0;
  }

  /** Gives what other sessions have posted after `cursor`, and the cursor to read on from. */
  since(cursor: number, receiver: string): { entries: unknown[]; cursor: number } {
    const numbers = this.numbers();
    const head = numbers.at(-1) ?? 0;
    // A cursor beyond the head means that someone emptied the folder, and the numbers began again.
    const unread = cursor > head ? numbers : numbers.filter((number) => number > cursor);
    const posts = unread.map((number) => this.at(number).read());
    return { entries: posts.flatMap((post) => (post && !isOwn(post, receiver) ? post.entries : [])), cursor: head };
  }

  /** The session `to` takes the place of `from`, so the posts of `from` after `cursor` now count as its own, and it won't get them. */
  passOn(cursor: number, from: string, to: string): Promise<void> {
    return this.store.locks.holding('notifications', async () => {
      for (const number of this.numbers().filter((each) => each > cursor)) {
        await this.at(number).update((post) =>
          post && isOwn(post, from) ? { ...post, heirs: [...(post.heirs ?? []), to] } : undefined,
        );
      }
    });
  }

  private numbers(): number[] {
    return this.#posts
      .keys()
      .filter((key) => /^\d+$/.test(key))
      .map(Number)
      .sort((a, b) => a - b);
  }

  private at(number: number) {
    return this.#posts.at(String(number));
  }
}
