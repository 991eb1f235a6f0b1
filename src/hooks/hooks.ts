import { EventEmitter } from 'node:events';
import type { HookFailure } from '../machines/conversation.js';
import { findHooks, type HookFile } from '../workspace/find-hooks.js';
import type { Workspace } from '../workspace/workspace.js';
import { takes } from './call-hook.js';
import { readLastGood, saveLastGood } from './last-good.js';
import type { Stage, StageFields } from './protocol.js';
import { type Registration, toRegistration } from './registration.js';
import { mergeResults, type Result } from './result.js';
import { failureOf, type HookRun, runHook } from './run-hook.js';
import { Spares } from './spares.js';

/** One version of a hook file, discovered. */
export interface Hook extends HookFile {
  registration: Registration;
  /** Why `discover` failed. The registration is then the last good one. */
  failure?: string;
  /** Stages that this version has said it does not handle. */
  unhandled: Set<Stage>;
}

export interface StageOptions {
  session?: string;
  signal?: AbortSignal;
  /** Run this file alone. */
  only?: string;
}

export interface StageRun {
  result: Result;
  runs: HookRun[];
  failures: HookFailure[];
}

/** A stage's fields, or a function for fields that are costly or depend on what earlier hooks answered. */
export type Fields<S extends Stage> = StageFields[S] | ((soFar: Result) => StageFields[S] | Promise<StageFields[S]>);

/** The stages that every turn may wait on. */
const PREWARMED: Stage[] = ['tool_before', 'execute_tool', 'mutate_request'];

interface Events {
  /** A hook was added, changed or removed. */
  changed: [hooks: Hook[]];
  discovered: [hook: Hook, run: HookRun];
  ran: [hook: Hook, run: HookRun, session: string | undefined, fields: object];
}

/** A workspace's hooks. Each use looks at the folder again, so a change by hand needs no watcher and no restart. */
export class Hooks extends EventEmitter<Events> {
  readonly spares: Spares;
  #current: Promise<Hook[]> = Promise.resolve([]);
  #versions = new Map<string, Promise<Hook>>();

  constructor(private readonly workspace: Workspace) {
    super();
    this.spares = new Spares(workspace.root);
  }

  /** The hooks as on disk now, in running order. New versions are discovered side by side. */
  current(): Promise<Hook[]> {
    const before = this.#versions;
    const files = this.workspace.orElse('read hooks/', () => findHooks(this.workspace.root), []);
    const versions = new Map(
      files.map((file) => {
        const key = `${file.file}/${file.signature}`;
        return [key, before.get(key) ?? this.discover(file)];
      }),
    );
    if ([...versions.keys()].join() === [...before.keys()].join()) return this.#current;
    this.#versions = versions;
    this.#current = Promise.all(versions.values()).then((hooks) => {
      if (this.#versions !== versions) return this.#current;
      this.emit('changed', hooks);
      return hooks;
    });
    return this.#current;
  }

  async find(file: string): Promise<Hook | undefined> {
    return (await this.current()).find((hook) => hook.file === file);
  }

  /** Runs the hooks that handle `stage`, one after another, and merges what the good runs answered. */
  async run<S extends Stage>(stage: S, fields: Fields<S>, options: StageOptions = {}): Promise<StageRun> {
    const runs: HookRun[] = [];
    const merged = (): Result => mergeResults(runs.map((run) => run.result));
    for (const hook of await this.current()) {
      if (options.signal?.aborted) break;
      if (options.only ? hook.file !== options.only : !handles(hook, stage)) continue;
      const given = typeof fields === 'function' ? await fields(merged()) : fields;
      const run = await this.runOne(hook, stage, given, options);
      if (run.outcome === 'unhandled') hook.unhandled.add(stage);
      runs.push(run);
      this.emit('ran', hook, run, options.session, given);
    }
    return { result: merged(), runs, failures: runs.flatMap(failureOf) };
  }

  /** Starts the missing spares of the hooks that opted in. */
  async prewarm(wanted: () => boolean): Promise<void> {
    const listed = this.workspace.settings.hook_prewarm;
    const hooks = (await this.current()).filter((hook) => hook.registration.prewarm || listed.includes(hook.file));
    if (!wanted()) return;
    this.spares.drop(({ file }) => hooks.some((hook) => hook.file === file));
    for (const stage of PREWARMED) {
      for (const hook of hooks) if (!hook.failure && handles(hook, stage)) this.spares.ensure(hook, stage);
    }
  }

  private async discover(file: HookFile): Promise<Hook> {
    const { workspace } = this;
    const run = await this.runOne(file, 'discover', {}, {});
    const onlyError = Object.keys(run.result).join() === 'error';
    const failure = onlyError ? `hooks/${file.file} failed at discover: ${run.result.error}` : run.failure;
    const lastGood = () => workspace.orElse('read a registration', () => readLastGood(workspace.store, file.file), {});
    const registration = toRegistration(file.file, failure ? (lastGood() ?? {}) : run.result);
    if (!failure) {
      await saveLastGood(workspace.store, file.file, run.result).catch((error) =>
        workspace.log.trouble('save a registration', error),
      );
    }
    if (registration.problems.length > 0) workspace.log.alert(registration.problems.join('\n'));
    const hook = { ...file, registration, failure, unhandled: new Set<Stage>() };
    this.emit('discovered', hook, run);
    return hook;
  }

  private async runOne(
    hook: HookFile,
    stage: Stage,
    fields: object,
    { session, signal }: StageOptions,
  ): Promise<HookRun> {
    const { root, log, settings } = this.workspace;
    const { file } = hook;
    const spare = this.spares.take(hook, stage);
    const prompts = this.workspace.prompts();
    const run = await runHook({ root, file, stage, fields, prompts, timeout: settings.hook_timeout, signal, spare });
    const { outcome, duration, failure, result } = run;
    const level = failure ? 'error' : outcome === 'error' ? 'warn' : 'debug';
    const message = failure ?? result.error;
    log.write({
      level,
      hook: file,
      stage,
      session,
      duration,
      outcome,
      prewarmed: spare && true,
      message,
      log: run.log || undefined,
    });
    if (failure) log.alert(failure, `hook ${file} ${hook.signature}`);
    return run;
  }
}

export function handles({ registration, unhandled }: Hook, stage: Stage): boolean {
  return (stage === 'discover' || !unhandled.has(stage)) && takes(registration, stage);
}
