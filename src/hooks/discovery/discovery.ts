import { join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { findHooks, type HookFile, hookPath } from '../../workspace/editable/find-hooks.js';
import { isVisibleName, namesIn } from '../../workspace/files.js';
import { grantOf } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Result } from '../answers/result.js';
import { diagnoseFile } from '../running/diagnose.js';
import { logRun } from '../running/log-run.js';
import { liveContext } from '../running/run-context.js';
import { type FailureCause, type HookRun, runHook } from '../running/run-hook.js';
import { claimsToGuard, namesInSource } from '../source/source-names.js';
import { Dialect } from '../stages/dialect.js';
import { readLastGood, saveLastGood } from './last-good.js';
import { type Learned, readLearned } from './learned.js';
import { type Registration, toRegistration } from './registration.js';

/** One version of a hook file, discovered. */
export interface Hook extends HookFile {
  registration: Registration;
  /** Why `discover` failed. The registration is then the last good one. */
  failure?: string;
  cause?: FailureCause;
  dialect: Dialect;
  learned: Learned;
}

interface Watcher {
  changed(hooks: Hook[]): void;
  discovered(hook: Hook, run: HookRun): Promise<void>;
  failedAgain(hook: Hook, run: HookRun): void;
}

interface Version {
  hook: Promise<Hook>;
  failures: number;
  /** When a failed `discover` may be tried again, and whether that is too slow to wait for. */
  retry?: { at: number; isSlow: boolean };
}

/** The pause after a failed `discover` doubles from the first to the longest. */
const PAUSE = { first: 1000, longest: 600_000 };

/** Finds the hooks and runs their `discover`. Each use looks at the folder again, so a change by hand needs no watcher and no restart. */
export class Discovery {
  #versions = new Map<string, Version>();
  #pending: Promise<Hook>[] = [];
  #current: Promise<Hook[]> = Promise.resolve([]);
  #told: Hook[] = [];
  /** The last good answers are kept here too, in case they can't be stored. */
  readonly #lastGood = new Map<string, Result>();

  constructor(
    private readonly workspace: Workspace,
    private readonly watcher: Watcher,
  ) {}

  /** The hooks as on disk now, in running order. New versions are discovered side by side. */
  current(): Promise<Hook[]> {
    const files = this.workspace.orElse('read hooks/', () => findHooks(this.workspace.root), []);
    const { settings } = this.workspace;
    this.#versions = new Map(
      files.map((file) => {
        // What a hook answers may depend on what it is granted.
        const key = `${file.file}/${file.signature}/${settings.confine}/${JSON.stringify(grantOf(settings, file.file))}`;
        return [key, this.retried(this.#versions.get(key)) ?? this.begin(file)];
      }),
    );
    const pending = [...this.#versions.values()].map(({ hook }) => hook);
    if (isSame(pending, this.#pending)) return this.#current;
    this.#pending = pending;
    this.#current = Promise.all(pending).then((hooks) => {
      if (this.#pending !== pending) return this.#current;
      if (!isSame(hooks, this.#told)) this.watcher.changed(hooks);
      this.#told = hooks;
      return hooks;
    });
    return this.#current;
  }

  /** Lets the next use try a failed `discover` again at once. */
  endPause(file: string): void {
    for (const [key, { retry }] of this.#versions) if (retry && key.startsWith(`${file}/`)) retry.at = 0;
  }

  /** Why each guard that is in `hooks/`, but not among `hooks`, can't run. */
  lostGuards(hooks: Hook[]): string[] {
    const { root } = this.workspace;
    try {
      return namesIn(join(root, 'hooks'))
        .filter((file) => isVisibleName(file) && !hooks.some((hook) => hook.file === file))
        .filter((file) => this.recall(file, false).guard)
        .map((file) => `hooks/${file} can't run: ${diagnoseFile(hookPath(root, file), root) ?? 'it has just changed'}`);
    } catch (error) {
      const hasGuards = [...this.#lastGood.values()].some(({ guard }) => guard);
      return hasGuards ? [`hooks/ can't be read: ${messageOf(error)}`] : [];
    }
  }

  /** A hook's last good answer to `discover`. A fresh clone has none, so there the source may show that it is a guard. */
  private recall(file: string, bySource = true): Result {
    const { root, store } = this.workspace;
    const stored = () => this.workspace.orElse('read a registration', () => readLastGood(store, file), undefined);
    return this.#lastGood.get(file) ?? stored() ?? { guard: bySource && claimsToGuard(root, file) };
  }

  private begin(file: HookFile): Version {
    const version: Version = { failures: 0, hook: Promise.resolve().then(() => this.attempt(version, file)) };
    return version;
  }

  /** Tries a failed `discover` again when its pause is over. A passing fault, such as a network that is not up yet, must not cost a hook its tools for weeks. */
  private retried(version: Version | undefined): Version | undefined {
    if (!version?.retry || version.retry.at > Date.now()) return version;
    const { isSlow } = version.retry;
    version.retry = undefined;
    const hook = version.hook.then((before) => this.attempt(version, before, before));
    if (isSlow) hook.then(() => Object.assign(version, { hook }));
    else version.hook = hook;
    return version;
  }

  private async attempt(version: Version, file: HookFile, before?: Hook): Promise<Hook> {
    const { log, settings } = this.workspace;
    const run = await runHook({
      ...liveContext(this.workspace),
      file: file.file,
      isGuard: this.recall(file.file, false).guard,
      stage: 'discover',
      fields: {},
    });
    logRun(log, file, run);
    const onlyError = Object.keys(run.result).join() === 'error';
    const failure = onlyError ? `hooks/${file.file} failed at discover: ${run.result.error}` : run.failure;
    if (failure) {
      const pause = Math.min(PAUSE.first * 2 ** version.failures++, PAUSE.longest);
      version.retry = { at: Date.now() + pause, isSlow: run.duration > Math.min(settings.hook_timeout * 0.9, 5000) };
    }
    if (failure && before) {
      this.watcher.failedAgain(before, { ...run, outcome: 'failed', result: {}, failure, cause: run.cause ?? 'error' });
      return before;
    }
    const hook = await this.register(file, run, failure);
    await this.watcher.discovered(hook, run);
    return hook;
  }

  private async register({ file, signature, executable }: HookFile, run: HookRun, failure?: string): Promise<Hook> {
    const { workspace } = this;
    const { root, log, store } = workspace;
    const registration = toRegistration(file, failure ? this.recall(file) : run.result);
    if (!failure) {
      this.#lastGood.set(file, run.result);
      await saveLastGood(store, file, run.result).catch((error) => log.trouble('save a registration', error));
    }
    if (registration.problems.length > 0) log.alert(registration.problems.join('\n'));
    const stored = () => readLearned(store, { file, signature });
    const learned = workspace.orElse('read what a hook has shown', stored, { names: [], slips: [] });
    const dialect = new Dialect(registration.stages, namesInSource(hookPath(root, file)), learned.names);
    const cause = failure ? (run.cause ?? 'error') : undefined;
    return { file, signature, executable, registration, failure, cause, dialect, learned };
  }
}

function isSame<T>(a: T[], b: T[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}
