import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { namesIn } from '../files.js';
import type { Locks, Release } from '../locks.js';
import type { Log } from '../log.js';
import { commitAll } from './commit-all.js';
import { gitFolder } from './obstacles.js';
import { KILLED } from './run-git.js';

/** The right to commit, which nobody else has until it is released. */
export interface CommitTurn {
  /** Commits all changes. False if they could not be recorded, which is reported and never thrown. */
  commit(subject: string, body?: string): Promise<boolean>;
  release: Release;
}

/** The workspace's history. Commits take turns, within a process and across processes. */
export class Repository {
  /** Causes that wait for their commit. Those that pile up behind a running one share the next. */
  #waiting?: { causes: Set<string>; done: Promise<void> };

  constructor(
    private readonly root: string,
    private readonly locks: Locks,
    private readonly log: Log,
    readonly isEnabled: () => boolean,
  ) {}

  /** Gives a repository with no commit its `initial` one. */
  async snapshot(): Promise<void> {
    const folder = gitFolder(this.root);
    const hasCommit =
      existsSync(join(folder, 'packed-refs')) ||
      namesIn(join(folder, 'refs/heads')).some((ref) => !ref.endsWith('.lock'));
    if (!hasCommit && folder === join(this.root, '.git')) await this.commit('initial');
  }

  commit(cause: string): Promise<void> {
    if (this.#waiting) {
      this.#waiting.causes.add(cause);
      return this.#waiting.done;
    }
    const causes = new Set([cause]);
    const done = this.takeTurn().then(async (turn) => {
      this.#waiting = undefined;
      await turn.commit([...causes].join('; '));
      await turn.release();
    });
    this.#waiting = { causes, done };
    return done;
  }

  async takeTurn(): Promise<CommitTurn> {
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
