import * as z from 'zod';
import type { Steering } from '../../machines/heartbeat/steering.js';
import { ownerCommand } from '../../support/owner-command.js';
import { Holds } from './holds.js';
import type { Locks } from './locks.js';
import { beatSchema } from './state.js';
import type { RecordFolder, Store } from './store.js';
import type { StoredRecord } from './stored-record.js';

/** The last instant that a `Date` holds. */
const LAST_TIME = 8.64e15;

const time = z.number().min(0).max(LAST_TIME);

const steeringSchema = z.object({
  pause: z.object({ until: time.optional() }).optional(),
  every: z.number().positive().max(1e15).optional(),
  off: z.boolean().optional(),
  wakes: z.array(z.object({ id: z.string(), at: time, note: z.string() })).optional(),
});

const answerSchema = z.object({ beat: beatSchema, session: z.string().nullable(), answer: z.string().nullable() });

export type BeatAnswer = z.infer<typeof answerSchema>;

/** A request for a beat is a lock with this prefix, so it ends with the command that holds it, however that ends. */
const REQUEST = 'beat-';

/** Carries what the owner's commands and the agent's tools ask for, from any process, to the process that beats. */
export class SteeringFile {
  readonly #record: StoredRecord<z.infer<typeof steeringSchema>>;
  readonly #answers: RecordFolder<BeatAnswer>;
  readonly #holds: Holds;
  readonly #locks: Locks;

  constructor(store: Store) {
    this.#locks = store.locks;
    this.#holds = new Holds(store);
    this.#answers = store.folder('answers', { version: 1, schema: answerSchema });
    this.#record = store.record('steering.json', {
      version: 1,
      schema: steeringSchema,
      lock: 'steering',
      salvage: {},
      isVital: () => true,
      onDamage: (message) =>
        this.#holds.place('pause', {
          reason: `Beats are held until you run ${ownerCommand('resume')}, since a pause may have been lost: ${message}`,
        }),
    });
  }

  /** A hold that a damaged file has caused shows as a pause with a `reason`. */
  read(): Steering {
    const stored = this.#record.read() ?? {};
    const steering = { ...stored, requests: this.#locks.held(REQUEST) };
    const holds = this.#holds.current();
    if (holds.length === 0) return steering;
    const end = Math.max(...[...holds, stored.pause ?? { until: 0 }].map(({ until }) => until ?? Infinity));
    const reason = holds.map((hold) => hold.reason).join(' ');
    return { ...steering, pause: { until: Number.isFinite(end) ? end : undefined, reason } };
  }

  /** Differs when there is something new to read. Whoever polls this also clears away what killed commands left. */
  signature(): string {
    this.removeDeadRequests();
    return [this.#record.signature(), this.#holds.current().length, ...this.#locks.held(REQUEST)].join();
  }

  /** Changes the stored steering. No change lifts a hold. */
  update(change: (steering: Steering) => Steering): Promise<void> {
    return this.#record.update((stored = {}) => {
      const { requests: _, ...changed } = change(stored);
      return changed;
    });
  }

  /** Sets the owner's pause, which takes the place of one that was lost. */
  async pause(until?: number): Promise<void> {
    await this.update((steering) => ({ ...steering, pause: { until } }));
    this.#holds.lift(['pause']);
  }

  /** Ends the pause and all holds, and gives the pace back to the settings. */
  async resume(): Promise<void> {
    await this.update(({ pause: _pause, every: _every, off: _off, ...kept }) => kept);
    this.#holds.lift();
  }

  /** Asks for a beat. Gives the function that withdraws the request. */
  async request(id: string): Promise<() => Promise<void>> {
    this.removeDeadRequests();
    // A command that was suspended for a while finds its lock cleared away, and asks again.
    const take = (): ReturnType<Locks['tryTake']> =>
      this.#locks.tryTake(REQUEST + id, () => {
        taken = take().catch(() => undefined);
      });
    let taken = take();
    await taken;
    return async () => {
      await (await taken)?.();
      await this.#answers.at(id).remove();
    };
  }

  /** Answers those of `requests` that still wait. */
  async answer(requests: string[], answer: BeatAnswer): Promise<void> {
    for (const id of this.#locks.held(REQUEST)) if (requests.includes(id)) await this.#answers.at(id).write(answer);
  }

  answerTo(id: string): BeatAnswer | undefined {
    return this.#answers.at(id).read();
  }

  private removeDeadRequests(): void {
    const answered = this.#answers.keys();
    this.#locks.removeStale(REQUEST);
    const waiting = this.#locks.held(REQUEST);
    for (const id of answered.filter((each) => !waiting.includes(each))) {
      const answer = this.#answers.at(id);
      // What can't be removed now, as on a read-only disk, is tried again at the next look.
      answer.remove().catch(() => {});
    }
  }
}
