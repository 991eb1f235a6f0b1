import { rm } from 'node:fs/promises';
import * as z from 'zod';
import type { Steering } from '../../machines/heartbeat/steering.js';
import { signatureOf, statOf } from '../files.js';
import type { Locks } from './locks.js';
import { beatSchema } from './state.js';
import { FORMAT_VERSION, type Store, versioned } from './store.js';

/** The last instant that a `Date` holds. */
const LAST_TIME = 8.64e15;

const time = z.number().min(0).max(LAST_TIME);

const steeringSchema = versioned({
  pause: z.object({ until: time.optional() }).optional(),
  every: z.number().positive().max(1e15).optional(),
  off: z.boolean().optional(),
  wakes: z.array(z.object({ id: z.string(), at: time, note: z.string() })).optional(),
});

const answerSchema = versioned({ beat: beatSchema, session: z.string().nullable(), answer: z.string().nullable() });

export type BeatAnswer = Omit<z.infer<typeof answerSchema>, 'version'>;

/** A request for a beat is a lock, so it ends with the command that holds it, however that ends. */
const REQUEST = 'beat-';

/** How the owner's commands and the agent's tools, in any process, reach the process that beats. */
export class SteeringFile {
  readonly #path: string;

  constructor(private readonly needs: { store: Store; locks: Locks }) {
    this.#path = needs.store.path('steering.json');
  }

  read(): Steering {
    return { ...this.stored(), requests: this.needs.locks.held(REQUEST) };
  }

  /** Differs when there is something new to read. */
  signature(): string {
    return [signatureOf(statOf(this.#path)), ...this.needs.locks.held(REQUEST)].join();
  }

  /** Gives the steering as it was, and as it is now. */
  update(change: (steering: Steering) => Steering): Promise<{ before: Steering; after: Steering }> {
    return this.needs.locks.holding('steering', async () => {
      const before = this.stored();
      const { requests: _, ...after } = change(before);
      if (JSON.stringify(after) !== JSON.stringify(before))
        await this.needs.store.write(this.#path, { version: FORMAT_VERSION, ...after });
      return { before, after };
    });
  }

  /** Asks for a beat. Gives the function that withdraws the request. */
  async request(id: string): Promise<() => Promise<void>> {
    const release = await this.needs.locks.take(REQUEST + id);
    return () => release().then(() => rm(this.answerPath(id), { force: true }));
  }

  /** Answers those of `requests` that still wait. */
  async answer(requests: string[], answer: BeatAnswer): Promise<void> {
    const { store, locks } = this.needs;
    for (const id of locks.held(REQUEST).filter((each) => requests.includes(each)))
      await store.write(this.answerPath(id), { version: FORMAT_VERSION, ...answer });
  }

  answerTo(id: string): BeatAnswer | undefined {
    return this.needs.store.read(this.answerPath(id), answerSchema);
  }

  private stored(): Steering {
    const { version: _, ...steering } = this.needs.store.read(this.#path, steeringSchema) ?? { version: 0 };
    return steering;
  }

  private answerPath(id: string): string {
    return this.needs.store.recordPath('answers', id);
  }
}
