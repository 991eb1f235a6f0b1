import { limits } from '../../support/limits.js';
import { findHooks, type HookFile } from '../../workspace/editable/find-hooks.js';
import { isShownProject } from '../confinement/launch.js';
import { type Project, projectIn } from '../confinement/project.js';
import type { Hook } from '../discovery/discovery.js';
import type { StageName } from '../protocol.js';
import type { Program } from './program.js';
import type { RunContext } from './run-context.js';
import { startHook } from './run-hook.js';

const CHECK_EVERY = 1000;

/** Hook processes started ahead of their call, at most one for each hook and stage, and for each project that the hook is shown. */
export class Spares {
  readonly #spares = new Map<string, { hook: HookFile; project?: Project; program: Program }>();
  #check?: NodeJS.Timeout;

  constructor(private readonly root: string) {}

  /** Starts a spare unless there is one. One that died stays in its place, so that a broken hook is not started over and over. */
  async ensure(context: RunContext, hook: Hook, stage: StageName, given?: Project): Promise<void> {
    const project = shownTo(hook, context, given);
    const key = keyOf(hook, stage, project);
    if (this.#spares.has(key) || this.#spares.size >= limits.spares) return;
    const program = startHook(context, { file: hook.file, isGuard: hook.registration.guard, project }, stage);
    this.#spares.set(key, { hook, project, program });
    this.#check ??= setInterval(() => this.dropOutdated(), CHECK_EVERY).unref();
    await program.started;
  }

  /** A spare that was started before a grant was withdrawn or a secret appeared is killed, and the call gets a new process. */
  async take(context: RunContext, hook: HookFile, stage: StageName, fields: object): Promise<Program | undefined> {
    if (this.#spares.size === 0) return undefined;
    const key = keyOf(hook, stage, shownTo(hook, context, projectIn(fields)));
    const program = this.#spares.get(key)?.program;
    this.#spares.delete(key);
    await program?.started;
    if (program?.isRunning && (await program.isAsFreshAs(context)) && program.isRunning) return program;
    program?.discard();
    return undefined;
  }

  /** Kills all spares but those that `keep` picks. */
  drop(keep: (hook: HookFile, project?: Project) => boolean = () => false): void {
    for (const [key, { hook, project, program }] of this.#spares) {
      if (keep(hook, project)) continue;
      program.discard();
      this.#spares.delete(key);
    }
    if (this.#spares.size > 0) return;
    clearInterval(this.#check);
    this.#check = undefined;
  }

  private dropOutdated(): void {
    try {
      const current = new Set(findHooks(this.root).map(({ signature }) => signature));
      this.drop(({ signature }) => current.has(signature));
    } catch {
      this.drop();
    }
  }
}

function shownTo({ file }: HookFile, { settings }: RunContext, project?: Project): Project | undefined {
  return settings && isShownProject(settings, file) ? project : undefined;
}

function keyOf({ file, signature }: HookFile, stage: StageName, project?: Project): string {
  return JSON.stringify([file, signature, stage, project]);
}
