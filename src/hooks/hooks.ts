import { EventEmitter } from 'node:events';
import type { HookFailure } from '../machines/conversation.js';
import type { HistoryMessage, SessionRef } from '../protocol/shapes.js';
import type { Workspace } from '../workspace/workspace.js';
import { mergeRuns, type VersionedRun } from './answers/merge-runs.js';
import { MOST_SLIPS } from './answers/read-answer.js';
import type { Result } from './answers/result.js';
import { directoryIn, type Project, projectOf } from './confinement/project.js';
import { Discovery, type Hook } from './discovery/discovery.js';
import { saveLearned } from './discovery/learned.js';
import { askGuards, denialFor, guardFault } from './guards.js';
import type { Stage, StageFields, StageName } from './protocol.js';
import { type CallContext, callHook, takes } from './running/call-hook.js';
import { logRun } from './running/log-run.js';
import { liveContext } from './running/run-context.js';
import { failureOf, type HookRun } from './running/run-hook.js';
import { Spares } from './running/spares.js';
import { STAGE_NAMES, stageOf } from './stages/names.js';
import { rowOf } from './stages/stage-table.js';

export type { Hook };

export interface StageOptions {
  session?: string;
  signal?: AbortSignal;
  /** Run this file alone. */
  only?: string;
  /** Run only these files, for an agent that is not one of the workspace's. */
  among?: string[];
  /** The call is of a tool that repairs hooks, so a broken guard does not deny it. */
  isRepair?: boolean;
  /** Run only the hooks that take the stage under this name. */
  onlyAs?: StageName;
  /** These files have had the event already. */
  except?: string[];
  /** The session, for a stage whose own fields lack it or its history. */
  subject?: { ref: SessionRef; history?(): Promise<HistoryMessage[]> };
}

export interface StageRun {
  result: Result;
  runs: HookRun[];
  failures: HookFailure[];
}

/** A stage's fields, or a function for fields that are costly or depend on what earlier hooks answered. */
export type Fields<S extends Stage> = StageFields[S] | ((soFar: Result) => StageFields[S] | Promise<StageFields[S]>);

/** The table ends with the stages around a tool, which run most often and so get the first spares. */
const PREWARMED = STAGE_NAMES.filter((name) => rowOf(name).prewarmed).reverse();

const MOST_DIRECTORIES = 3;

interface Events {
  /** A hook was added, changed or removed. */
  changed: [hooks: Hook[]];
  discovered: [hook: Hook, run: HookRun];
  ran: [hook: Hook, run: HookRun, session: string | undefined, fields: object];
  /** A call was denied by these hooks, or because these guards are broken. A guard that can't even start is not among them. */
  denied: [files: string[], tool: string, session: string | undefined];
}

/** A workspace's hooks. */
export class Hooks extends EventEmitter<Events> {
  readonly spares: Spares;
  readonly #discovery: Discovery;
  /** The directories of the latest sessions, the newest first. Spares are started for their projects. */
  #directories: string[] = [];

  constructor(private readonly workspace: Workspace) {
    super();
    this.spares = new Spares(workspace.root);
    this.#discovery = new Discovery(workspace, {
      changed: (hooks) => this.emit('changed', hooks),
      discovered: async (hook, run) => {
        await this.learnFrom(hook, run);
        this.emit('discovered', hook, run);
      },
      failedAgain: (hook, run) => this.emit('ran', hook, run, undefined, {}),
    });
  }

  /** The hooks as on disk now, in running order. */
  current(): Promise<Hook[]> {
    return this.#discovery.current();
  }

  async find(file: string): Promise<Hook | undefined> {
    return (await this.current()).find((hook) => hook.file === file);
  }

  async anyHandles(stage: Stage): Promise<boolean> {
    return (await this.current()).some((hook) => handles(hook, stage));
  }

  /** Whether a hook's `discover` fails, after one more try. */
  async isStillBroken(file: string): Promise<boolean> {
    this.#discovery.endPause(file);
    return Boolean((await this.find(file))?.failure);
  }

  /** Runs the hooks that handle `stage`, one after another and the guards last, and merges what the good runs answered. */
  async run<S extends Stage>(stage: S, fields: Fields<S>, options: StageOptions = {}): Promise<StageRun> {
    const { workspace } = this;
    const { session, subject, signal } = options;
    const runs: HookRun[] = [];
    this.noteDirectory(subject?.ref.directory ?? directoryIn(fields));
    const answers: VersionedRun[] = [];
    const merged = (): Result =>
      mergeRuns(stage, answers, { session, mode: workspace.settings.system_mode, prompts: () => workspace.prompts() });
    const inputNow = async () => (typeof fields === 'function' ? await fields(merged()) : fields);
    const ask = async (hook: Hook) => {
      const own = await inputNow();
      const given = subject ? { session: subject.ref, ...own } : own;
      this.noteDirectory(directoryIn(given));
      const run = await callHook(this.contextFor(hook, options), hook, stage, given);
      await this.learnFrom(hook, run);
      runs.push(run);
      // A guard that is asked again must not have its effects twice.
      const earlier = answers.find(({ file }) => file === hook.file);
      if (earlier) earlier.result = { args: earlier.result.args, output: earlier.result.output };
      answers.push({ ...run, version: hook.dialect.version() });
      return { run, args: (own as { args?: unknown }).args };
    };

    const applies = (file: string): boolean => options.among?.includes(file) ?? true;
    const hooks = (await this.current()).filter(({ file }) => applies(file));
    const guards = hooks.filter((hook) => stage === 'tool_before' && hook.registration.guard);
    for (const hook of hooks) {
      if (signal?.aborted) break;
      if (!guards.includes(hook) && isChosen(hook, stage, options)) await ask(hook);
    }
    const deniers = new Set<string>();
    if (stage === 'tool_before') {
      const chosen = guards.filter(({ file }) => !options.only || file === options.only);
      const lost = options.only ? [] : this.#discovery.lostGuards(hooks, applies);
      const faults = await askGuards({
        guards: chosen.filter(({ failure }) => !failure),
        faults: [...lost, ...chosen.flatMap(({ failure }) => failure ?? [])],
        ask,
      });
      if (faults.length > 0 && !options.isRepair) {
        answers.push({ file: '', result: { deny: denialFor(faults, { canRepair: !options.among }) }, version: 1 });
        for (const { file, failure } of chosen)
          if (failure || runs.some((run) => run.file === file && guardFault(run))) deniers.add(file);
      }
    }
    const denying = answers.filter(({ result }) => result.deny || result.decision === 'deny');
    for (const { file } of denying) if (file) deniers.add(file);
    if (denying.length > 0 && !signal?.aborted && this.listenerCount('denied') > 0)
      this.emit('denied', [...deniers], ((await inputNow()) as { tool?: string }).tool ?? '', session);
    // The callers know a stage by its old name, and would call `recover` for one that is observational under its new name only.
    const failures = runs
      .filter(({ calledAs }) => !calledAs || !rowOf(stage).renamed?.observational)
      .flatMap(failureOf);
    return { result: merged(), runs, failures };
  }

  /**
   * The hooks that may replace a tool's text, so that the turn must wait for them. One that is not `sure` has yet to show
   * whether it takes `after_tool`, or `tool_after`, for which the turn need not wait.
   */
  async rewriters(): Promise<Array<{ file: string; sure: boolean }>> {
    return (await this.current()).flatMap((hook) => {
      if (!handles(hook, 'tool_after')) return [];
      const sure = hook.dialect.namesFor('tool_after')[0] === 'after_tool';
      return sure || hook.dialect.mayTurnNew('tool_after') ? [{ file: hook.file, sure }] : [];
    });
  }

  /** Starts the missing spares of the hooks that opted in. */
  async prewarm(wanted: () => boolean): Promise<void> {
    const listed = this.workspace.settings.hook_prewarm;
    const hooks = (await this.current()).filter((hook) => hook.registration.prewarm || listed.includes(hook.file));
    if (!wanted()) return;
    const projects = hooks.length > 0 ? this.#directories.map(projectOf) : [];
    const isRecent = (project?: Project): boolean => !project || projects.some((each) => each?.root === project.root);
    this.spares.drop(({ file }, project) => hooks.some((hook) => hook.file === file) && isRecent(project));
    if (hooks.length === 0) return;
    const context = liveContext(this.workspace);
    const starts = (projects.length > 0 ? projects : [undefined]).flatMap((project) =>
      PREWARMED.flatMap((name) => {
        const stage = stageOf(name) as Stage;
        return hooks
          .filter((hook) => !hook.failure && handles(hook, stage) && hook.dialect.namesFor(stage)[0] === name)
          .map((hook) => this.spares.ensure(context, hook, name, project));
      }),
    );
    await Promise.all(starts);
  }

  private noteDirectory(directory: string | undefined): void {
    if (directory) this.#directories = [...new Set([directory, ...this.#directories])].slice(0, MOST_DIRECTORIES);
  }

  private contextFor(hook: Hook, { session, signal, subject }: StageOptions): CallContext {
    const { log } = this.workspace;
    const context = liveContext(this.workspace, signal);
    return {
      ...context,
      history: subject?.history,
      spare: (name, fields) => this.spares.take(context, hook, name, fields),
      onRun: (run, fields) => {
        logRun(log, hook, run, session);
        this.emit('ran', hook, run, session, fields);
      },
    };
  }

  private async learnFrom(hook: Hook, run: HookRun): Promise<void> {
    const { store, log } = this.workspace;
    const slips = [...new Set([...hook.learned.slips, ...(run.slips ?? [])])].slice(0, MOST_SLIPS);
    const learned = { names: hook.dialect.learned(), slips };
    if (JSON.stringify(learned) === JSON.stringify(hook.learned)) return;
    for (const message of slips.slice(hook.learned.slips.length))
      log.write({ level: 'warn', hook: hook.file, message });
    hook.learned = learned;
    await saveLearned(store, hook, learned).catch((error) => log.trouble('save what a hook has shown', error));
  }
}

function isChosen(hook: Hook, stage: Stage, { only, except, onlyAs }: StageOptions): boolean {
  if (except?.includes(hook.file) || (onlyAs && hook.dialect.namesFor(stage)[0] !== onlyAs)) return false;
  return only ? hook.file === only : handles(hook, stage);
}

export function handles({ registration, dialect }: Hook, stage: Stage): boolean {
  return takes(registration, stage) && dialect.namesFor(stage).length > 0;
}
