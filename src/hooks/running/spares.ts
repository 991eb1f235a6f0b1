import { limits } from '../../support/limits.js';
import { findHooks, type HookFile } from '../../workspace/editable/find-hooks.js';
import type { Registration } from '../discovery/registration.js';
import type { StageName } from '../protocol.js';
import type { Program } from './program.js';
import type { RunContext } from './run-context.js';
import { startHook } from './run-hook.js';

const CHECK_EVERY = 1000;

/** Hook processes started ahead of their call, at most one for each hook and stage. */
export class Spares {
  readonly #spares = new Map<string, { hook: HookFile; program: Program }>();
  #check?: NodeJS.Timeout;

  constructor(private readonly root: string) {}

  /** Starts a spare unless there is one. One that died stays in its place, so that a broken hook is not started over and over. */
  ensure(context: RunContext, hook: HookFile & { registration: Registration }, stage: StageName): void {
    const key = keyOf(hook, stage);
    if (this.#spares.has(key) || this.#spares.size >= limits.spares) return;
    this.#spares.set(key, {
      hook,
      program: startHook(context, { file: hook.file, isGuard: hook.registration.guard }, stage),
    });
    this.#check ??= setInterval(() => this.dropOutdated(), CHECK_EVERY).unref();
  }

  /** A spare that was started before a grant was withdrawn or a secret appeared is killed, and the call gets a new process. */
  take(context: RunContext, hook: HookFile, stage: StageName): Program | undefined {
    const key = keyOf(hook, stage);
    const program = this.#spares.get(key)?.program;
    this.#spares.delete(key);
    if (program?.isRunning && program.isAsFreshAs(context)) return program;
    program?.discard();
    return undefined;
  }

  /** Kills all spares but those that `keep` picks. */
  drop(keep: (hook: HookFile) => boolean = () => false): void {
    for (const [key, { hook, program }] of this.#spares) {
      if (keep(hook)) continue;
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

function keyOf({ file, signature }: HookFile, stage: StageName): string {
  return `${file}/${signature}/${stage}`;
}
