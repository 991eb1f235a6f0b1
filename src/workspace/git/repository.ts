import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { namesIn } from '../files.js';
import type { Locks, Release } from '../locks.js';
import type { Log } from '../log.js';
import { commitAll } from './commit-all.js';
import { gitFolder } from './obstacles.js';
import { KILLED } from './run-git.js';

export const BY_HAND = 'Record changes made by hand';

/** The right to commit, which nobody else has until it is released. */
export interface CommitTurn {
  /** Commits all changes. False if they could not be recorded, which is reported and never thrown. */
  commit(subject: string, body?: string): Promise<boolean>;
  release: Release;
}

/** The workspace's history. Commits take turns, within a process and across processes. */
export class Repository {
  /** Causes that wait for their commit, which they share. */
  #waiting?: { causes: Set<string>; done: Promise<void>; start(): void };

  constructor(
    private readonly root: string,
    private readonly locks: Locks,
    private readonly log: Log,
    readonly isEnabled: () => boolean,
  ) {}

  /** Gives a repository with no commit its first, which is called `initial` whatever its cause. */
  async snapshot(): Promise<void> {
    const folder = gitFolder(this.root);
    const hasCommit =
      existsSync(join(folder, 'packed-refs')) ||
      namesIn(join(folder, 'refs/heads')).some((ref) => !ref.endsWith('.lock'));
    if (!hasCommit && folder === join(this.root, '.git')) await this.commit(BY_HAND);
  }

  /** Commits all changes after `delay`, or sooner if someone takes a turn. */
  commit(cause: string, delay = 0): Promise<void> {
    this.#waiting ??= this.schedule(delay);
    this.#waiting.causes.add(cause);
    return this.#waiting.done;
  }

  /** A commit that waits goes first, so that its changes are recorded under their own cause. */
  takeTurn(): Promise<CommitTurn> {
    this.#waiting?.start();
    return this.lock();
  }

  private schedule(delay: number) {
    const causes = new Set<string>();
    let start = (): void => {};
    const turn = new Promise<CommitTurn>((resolve) => {
      start = lazy(() => resolve(this.lock()));
    });
    setTimeout(start, delay);
    const done = turn.then(async ({ commit, release }) => {
      this.#waiting = undefined;
      await commit([...causes].join('; '));
      await release();
    });
    return { causes, done, start };
  }

  private async lock(): Promise<CommitTurn> {
    const noTurn = { commit: async () => false, release: async () => {} };
    if (!this.isEnabled()) return noTurn;
    try {
      return { release: await this.locks.take('git'), commit: (subject, body) => this.commitNow(subject, body) };
    } catch (error) {
      this.log.trouble('commit', error);
      return noTurn;
    }
  }

  private async commitNow(subject: string, body?: string): Promise<boolean> {
    try {
      const attempt = () => commitAll(this.root, subject, body);
      // What shuts opencode down, such as the end of a run or Ctrl-C, may signal its whole process group.
      const operation = await attempt().catch((error) =>
        messageOf(error).endsWith(KILLED) ? attempt() : Promise.reject(error),
      );
      if (operation)
        this.log.write({ level: 'info', message: `Commits wait until the ${operation} in progress ends.` });
      return !operation;
    } catch (error) {
      this.log.trouble('commit', error);
      return false;
    }
  }
}
