import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import lockfile from 'proper-lockfile';
import { codeOf } from '../../support/errors.js';
import { namesIn } from '../../support/files.js';
import { KeyedQueue } from '../../support/keyed-queue.js';
import { ensureFolderFor, STORE_FOLDER } from '../locate.js';

/** A lock that its holder has not refreshed for this long belongs to a dead process. */
const LOCK_STALE_AFTER = 10_000;
const DEFAULT_PATIENCE = 60_000;

/** Gives a lock up. It never fails, and a second call does nothing. */
export type Release = () => Promise<void>;

/** Named locks that hold across all the processes that use a workspace. */
export class Locks {
  readonly #queue = new KeyedQueue();
  readonly #folder: string;
  /** For each lock that another process held at our last try: the time of that try, and when we last woke up. */
  readonly #refused = new Map<string, { at: number; wokeAt: number }>();

  constructor(private readonly root: string) {
    this.#folder = join(root, STORE_FOLDER, 'locks');
  }

  /** Takes the lock if it is free. `onLost` is called if another process takes it for dead, as after a sleep. */
  async tryTake(name: string, onLost: () => void = () => {}): Promise<Release | undefined> {
    const path = join(this.#folder, name);
    ensureFolderFor(this.root, path);
    // After the machine has slept, every lock looks stale. A long gap since our last try shows that we slept too, so the
    // holder is first given time to refresh its lock. A caller whose tries are always that far apart waits only once.
    const [now, last] = [Date.now(), this.#refused.get(name)];
    const wokeAt = last && last.wokeAt !== last.at && now - last.at > LOCK_STALE_AFTER ? now : (last?.wokeAt ?? 0);
    this.#refused.set(name, { at: now, wokeAt });
    if (Math.abs(now - wokeAt) < LOCK_STALE_AFTER && existsSync(`${path}.lock`)) return undefined;
    try {
      const release = await lockfile.lock(path, { realpath: false, stale: LOCK_STALE_AFTER, onCompromised: onLost });
      this.#refused.delete(name);
      return () => release().catch(() => {});
    } catch (error) {
      if (codeOf(error) === 'ELOCKED') return undefined;
      throw error;
    }
  }

  /** Waits for the lock: behind earlier callers of this process, then for up to `patience` behind other processes. */
  async take(name: string, { signal, patience = DEFAULT_PATIENCE }: TakeOptions = {}): Promise<Release> {
    const endTurn = await this.#queue.take(name);
    try {
      for (const deadline = performance.now() + patience; performance.now() < deadline; ) {
        signal?.throwIfAborted();
        const release = await this.tryTake(name);
        if (release) return () => release().finally(endTurn);
        await sleep(5 + Math.random() * 25);
      }
      throw new Error(`another opencode process has held the ${name} lock for ${Math.round(patience / 1000)} s`);
    } catch (error) {
      endTurn();
      throw error;
    }
  }

  async holding<T>(name: string, work: () => Promise<T>): Promise<T> {
    const release = await this.take(name);
    try {
      return await work();
    } finally {
      await release();
    }
  }

  /** The locks that start with `prefix` and that a living process holds, without the prefix. */
  held(prefix: string): string[] {
    return this.named(prefix)
      .filter((name) => this.isHeld(name))
      .map((name) => name.slice(prefix.length));
  }

  /**
   * Removes the locks with this prefix that dead processes have left. This is only for names that are used once:
   * any other stale lock is replaced by its next taker, who might do so at this very moment.
   */
  removeStale(prefix: string): void {
    for (const name of this.named(prefix).filter((each) => !this.isHeld(each))) {
      try {
        rmSync(join(this.#folder, `${name}.lock`), { recursive: true, force: true });
      } catch {
        // A stale lock that stays, as on a read-only disk, holds nothing up.
      }
    }
  }

  private named(prefix: string): string[] {
    return namesIn(this.#folder)
      .map((entry) => entry.replace(/\.lock$/, ''))
      .filter((name) => name.startsWith(prefix));
  }

  private isHeld(name: string): boolean {
    return lockfile.checkSync(join(this.#folder, name), { realpath: false, stale: LOCK_STALE_AFTER });
  }
}

interface TakeOptions {
  signal?: AbortSignal;
  patience?: number;
}
