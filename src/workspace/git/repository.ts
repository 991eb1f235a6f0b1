import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn } from '../../support/files.js';
import { lazy } from '../../support/lazy.js';
import type { Log } from '../log.js';
import type { Locks, Release } from '../records/locks.js';
import type { Store } from '../records/store.js';
import { type Activity, isWithin, type Span } from './activity.js';
import { CommitAlerts } from './commit-alerts.js';
import { BY_HAND, type Cause, type CommitOutcome, commitAll } from './commit-all.js';
import { usersExcludes } from './excludes.js';
import { gitFolder } from './obstacles.js';
import { failedWith, runGit } from './run-git.js';

const BY_HOOKS = 'Record what hooks and tools changed';

interface NamedCause {
  name: string;
  during?: Span;
}

/** The right to commit, which nobody else has until it is released. A failure is reported, and never thrown. */
export interface CommitTurn {
  /** Commits what has changed so far, so that the next commit has only what its subject says. */
  catchUp(): Promise<void>;
  commit(subject: string, body?: string): Promise<void>;
  release: Release;
}

/** The workspace's history. Commits take turns, within a process and across processes. */
export class Repository {
  /** The next commit, which all causes that come before it starts will share. */
  #waiting?: { causes: NamedCause[]; done: Promise<void>; start(): void };

  readonly #alerts: CommitAlerts;
  /** With no record of activity, a commit's cause is taken to have made every change. */
  #activity?: Activity;
  #usersExcludes?: string;
  private readonly root: string;

  constructor(
    store: Store,
    private readonly locks: Locks,
    private readonly log: Log,
    readonly isEnabled: () => boolean,
  ) {
    this.root = store.root;
    this.#alerts = new CommitAlerts(store, log);
  }

  /** From now on, what changes outside this activity gets a commit of its own, as made by hand. */
  attributeBy(activity: Activity): void {
    this.#activity = activity;
  }

  /** Gives a repository with no commit its first, which is called `initial` whatever its cause. */
  async snapshot(): Promise<void> {
    const folder = gitFolder(this.root);
    if (folder === join(this.root, '.git') && !(await this.hasCommit(folder))) await this.commit(BY_HAND);
  }

  /**
   * Commits all changes after `delay`, or sooner if someone takes a turn. The commit is named after `cause`. With
   * `during`, that happens only if one of the commit's files was changed in that span.
   */
  commit(cause: string | undefined, delay = 0, during?: Span): Promise<void> {
    this.#waiting ??= this.schedule(delay);
    if (cause !== undefined) this.#waiting.causes.push({ name: cause, during });
    return this.#waiting.done;
  }

  /** Commits what has changed so far, before something else may overwrite it. Never rejects. */
  async catchUp(): Promise<void> {
    const turn = await this.takeTurn();
    await turn.catchUp();
    await turn.release();
  }

  /** Waits for the right to commit. A commit that is scheduled goes first, so that its changes are recorded under their own cause. */
  async takeTurn(): Promise<CommitTurn> {
    this.#waiting?.start();
    const release = await this.lock();
    const commit = async (cause: Cause): Promise<void> => release && this.commitNow(cause);
    return {
      catchUp: () => commit(this.#activity ? this.attributed(BY_HOOKS) : { subject: BY_HAND }),
      commit: (subject, body) => commit({ subject, body }),
      release: release ?? (async () => {}),
    };
  }

  /** Every start asks this, so git is run only for a reftable repository, whose refs are not files. */
  private async hasCommit(folder: string): Promise<boolean> {
    if (!existsSync(join(folder, 'reftable')))
      return (
        existsSync(join(folder, 'packed-refs')) ||
        namesIn(join(folder, 'refs/heads')).some((ref) => !ref.endsWith('.lock'))
      );
    return Boolean(await runGit(this.root, 'rev-list', '--all', '--max-count=1').catch(() => ''));
  }

  private schedule(delay: number) {
    const causes = [] as NamedCause[];
    let start = (): void => {};
    const turn = new Promise<Release | undefined>((resolve) => {
      start = lazy(() => resolve(this.lock()));
    });
    setTimeout(start, delay);
    const done = turn.then(async (release) => {
      this.#waiting = undefined;
      if (release) await this.commitNow(this.attributed((times) => subjectOf(causes, times))).finally(release);
    });
    return { causes, done, start };
  }

  private attributed(subject: Cause['subject']): Cause {
    return { subject, covers: (time, file) => this.#activity?.covers(time, file) ?? true };
  }

  private async lock(): Promise<Release | undefined> {
    if (!this.isEnabled()) return undefined;
    return this.locks.take('git').catch((error: unknown) => void this.log.trouble('commit', error));
  }

  private async commitNow(cause: Cause): Promise<void> {
    const excludes = async (): Promise<string> => {
      this.#usersExcludes ??= await usersExcludes(this.root);
      return this.#usersExcludes;
    };
    const attempt = (): Promise<CommitOutcome> => commitAll(this.root, cause, excludes);
    // What shuts opencode down, such as the end of a run or Ctrl-C, may signal its whole process group.
    const again = (error: unknown): Promise<CommitOutcome> =>
      failedWith(error, 'killed', 'file vanished') ? attempt() : Promise.reject(error);
    try {
      await this.#alerts.tell(await attempt().catch(again).catch(again));
    } catch (error) {
      if (!failedWith(error, 'locked')) return this.log.trouble('commit', error);
      await this.#alerts.tell({
        obstacle:
          'let your other git command there end. If none is running, `opencode-evolve doctor` names its lock file',
      });
    }
  }
}

function subjectOf(causes: NamedCause[], changeTimes: number[]): string {
  const named = causes.filter(({ during }) => !during || changeTimes.some((time) => isWithin(during, time)));
  return [...new Set(named.map(({ name }) => name))].join('; ') || BY_HOOKS;
}
