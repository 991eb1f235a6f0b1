import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type ActorRefFrom, createActor, fromPromise } from 'xstate';
import { discoveryMachine } from '../../machines/discovery/discovery-machine.js';
import { messageOf } from '../../support/errors.js';
import { isVisibleName, namesIn, statOf } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { ownerCommand } from '../../support/owner-command.js';
import { backgroundClock } from '../../support/timers.js';
import { findHooks, type HookFile, hookPath } from '../../workspace/editable/find-hooks.js';
import { grantOf } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Result } from '../answers/result.js';
import { diagnoseFile } from '../running/diagnose.js';
import { logRun } from '../running/log-run.js';
import { liveContext } from '../running/run-context.js';
import { type FailureCause, type HookRun, problemOf, runHook } from '../running/run-hook.js';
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
  /** A grant that the hook lacks explains that failure. */
  lacksGrant?: boolean;
  dialect: Dialect;
  learned: Learned;
}

interface Watcher {
  changed(hooks: Hook[]): void;
  discovered(hook: Hook, run: HookRun): Promise<void>;
  failedAgain(hook: Hook, run: HookRun): void;
}

/** One version of a hook's file. */
interface Version {
  file: string;
  /** What a caller that needs the hook waits for. */
  hook(): Promise<Hook>;
  chart: ActorRefFrom<typeof discoveryMachine>;
}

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
    const known = this.#versions;
    this.#versions = new Map(
      files.map((file) => {
        // What a hook answers may depend on what it is granted.
        const key = `${file.file}/${file.signature}/${settings.confine}/${JSON.stringify(grantOf(settings, file.file))}`;
        return [key, known.get(key) ?? this.begin(file)];
      }),
    );
    for (const [key, version] of known) {
      if (!this.#versions.has(key)) version.chart.stop();
      else tell(version, 'needed');
    }
    const pending = [...this.#versions.values()].map(({ hook }) => hook());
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
    for (const version of this.#versions.values()) if (version.file === file) tell(version, 'endPause');
  }

  /** Why each guard that is in `hooks/`, but not among `hooks`, can't run. */
  lostGuards(hooks: Hook[], counts: (file: string) => boolean): string[] {
    const { root } = this.workspace;
    try {
      return namesIn(join(root, 'hooks'))
        .filter((file) => isVisibleName(file) && counts(file) && !hooks.some((hook) => hook.file === file))
        .filter((file) => this.recall(file, false).guard)
        .map((file) => `hooks/${file} can't run: ${diagnoseFile(hookPath(root, file), root) ?? 'it has just changed'}`);
    } catch (error) {
      const hasGuards = [...this.#lastGood].some(([file, { guard }]) => guard && counts(file));
      return hasGuards ? [`hooks/ can't be read: ${messageOf(error)}`] : [];
    }
  }

  /** A hook's last good answer to `discover`. A fresh clone has none, so there the source may show that it is a guard. */
  private recall(file: string, bySource = true): Result {
    const { root, store } = this.workspace;
    const stored = () => this.workspace.orElse('read a registration', () => readLastGood(store, file), undefined);
    return this.#lastGood.get(file) ?? stored() ?? { guard: bySource && claimsToGuard(root, file) };
  }

  /** Starts the chart of a new version, which decides when its `discover` runs. */
  private begin(file: HookFile): Version {
    let awaited: Promise<Hook>;
    let latest: Hook | undefined;
    const discover = async (isAwaited: boolean) => {
      const attempt = this.attempt(file, latest);
      const hook = attempt.then((result) => result.hook);
      if (isAwaited) awaited = hook;
      latest = await hook;
      awaited = hook;
      const { duration } = await attempt;
      return { hasFailed: Boolean(latest.failure), duration, timeout: this.workspace.settings.hook_timeout };
    };
    const logic = discoveryMachine.provide({
      actors: { discover: fromPromise(({ input }) => discover(input.isAwaited)) },
    });
    return { file: file.file, hook: () => awaited, chart: createActor(logic, { clock: backgroundClock }).start() };
  }

  /** Runs `discover` once. If that fails again, the hook stays as it was `before`. */
  private async attempt(file: HookFile, before?: Hook): Promise<{ hook: Hook; duration: number }> {
    const isGuard = this.recall(file.file, false).guard;
    const context = liveContext(this.workspace);
    const answered = await runHook({ ...context, file: file.file, isGuard, stage: 'discover', fields: {} });
    const run = isGuard && isEmpty(hookPath(context.root, file.file)) ? asEmptiedGuard(answered) : answered;
    logRun(this.workspace.log, file, run);
    const { duration } = run;
    const failure = problemOf(run);
    if (failure && before) {
      this.watcher.failedAgain(before, { ...run, outcome: 'failed', result: {}, failure, cause: run.cause ?? 'error' });
      return { hook: before, duration };
    }
    const hook = await this.register(file, run, failure);
    await this.watcher.discovered(hook, run);
    return { hook, duration };
  }

  private async register({ file, signature, executable }: HookFile, run: HookRun, failure?: string): Promise<Hook> {
    const { workspace } = this;
    const { root, log, store } = workspace;
    const registration = toRegistration(file, failure ? this.recall(file) : run.result);
    if (!failure) {
      if (!registration.guard && this.recall(file, false).guard) {
        const news = `hooks/${file} is no longer a guard, so a call passes even if the hook fails. If you did not mean that, run ${ownerCommand(`revert hooks/${file}`)}.`;
        log.alert(news, { topic: `lifted ${file}`, instance: signature });
      }
      this.#lastGood.set(file, run.result);
      await saveLastGood(store, file, run.result).catch((error) => log.trouble('save a registration', error));
    }
    if (registration.problems.length > 0) log.alert(registration.problems.join('\n'));
    const stored = () => readLearned(store, { file, signature });
    const learned = workspace.orElse('read what a hook has shown', stored, { names: [], slips: [] });
    const dialect = new Dialect(registration.stages, namesInSource(hookPath(root, file)), learned.names);
    const cause = failure ? (run.cause ?? 'error') : undefined;
    return {
      file,
      signature,
      executable,
      registration,
      failure,
      cause,
      lacksGrant: Boolean(run.missingGrant),
      dialect,
      learned,
    };
  }
}

/** Whether a file has nothing but spaces, or the zeros that a crash leaves. */
function isEmpty(path: string): boolean {
  try {
    return (statOf(path)?.size ?? 0) <= limits.settingsFile && !/[^\s\0]/.test(readFileSync(path, 'utf8'));
  } catch {
    return false;
  }
}

/** An empty file runs as a script that says nothing. That is a save that went wrong, and must not lift a guard. */
function asEmptiedGuard(run: HookRun): HookRun {
  const failure = `hooks/${run.file} is a guard, and its file is empty, so calls are denied. Run ${ownerCommand(`revert hooks/${run.file}`)}, or remove the file to lift the guard.`;
  return { ...run, outcome: 'failed', result: {}, failure, cause: 'unstartable' };
}

function tell({ chart }: Version, type: 'needed' | 'endPause'): void {
  if (chart.getSnapshot().status === 'active') chart.send({ type });
}

function isSame<T>(a: T[], b: T[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}
