import type { Background } from '../../support/background.js';
import type { Locks, Release } from '../../workspace/records/locks.js';

export const BUSY_PREFIX = 'busy-';

/** Marks busy sessions with locks, so that the process that beats can see those of other processes. */
export class BusyMarks {
  readonly #marks = new Map<string, Promise<Release | undefined>>();

  constructor(
    private readonly locks: Locks,
    private readonly background: Background,
  ) {}

  set(id: string, busy: boolean): void {
    const next = Promise.resolve(this.#marks.get(id)).then(async (release) => {
      await release?.();
      return busy ? this.locks.tryTake(BUSY_PREFIX + encodeURIComponent(id)) : undefined;
    });
    const mark = next.catch(() => undefined);
    this.#marks.set(id, mark);
    this.background.track('mark a session as busy', next).then(() => {
      if (!busy && this.#marks.get(id) === mark) this.#marks.delete(id);
    });
  }

  /**
   * Lists the busy sessions of other processes. This process's own are left out, since a mark may outlast its turn by a
   * moment.
   */
  others(): string[] {
    return this.locks
      .held(BUSY_PREFIX)
      .map(decodeURIComponent)
      .filter((id) => !this.#marks.has(id));
  }
}
