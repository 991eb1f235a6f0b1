import type { Locks, Release } from '../workspace/records/locks.js';

/** One of the locks that a workspace's processes share, which a chart holds for as long as one of its states lasts. */
export class HeldLock {
  #release?: Release;
  #released: Promise<void> = Promise.resolve();
  #onLost?: () => void;

  constructor(
    private readonly locks: Locks,
    private readonly name: string,
  ) {}

  get isHeld(): boolean {
    return this.#release !== undefined;
  }

  /** Takes the lock if it is free. If `signal` aborts meanwhile, the chart has moved on, and the lock is given up again. */
  async tryTake(signal: AbortSignal): Promise<boolean> {
    await this.#released;
    this.#release ??= await this.locks.tryTake(this.name, () => {
      this.#release = undefined;
      this.#onLost?.();
    });
    if (signal.aborted) await this.release();
    return this.isHeld;
  }

  /** Calls `onLost` if another process takes the lock for dead, as it does after this machine has slept. */
  watch(onLost: () => void): void {
    this.#onLost = onLost;
    if (!this.isHeld) onLost();
  }

  /** Resolves once the lock is free for other processes. A second call only waits for that. */
  release(): Promise<void> {
    this.#released = this.#release?.() ?? this.#released;
    [this.#release, this.#onLost] = [undefined, undefined];
    return this.#released;
  }
}
