import { join } from 'node:path';
import type { ActorRefFrom, SnapshotFrom } from 'xstate';
import type { Hook } from '../../hooks/hooks.js';
import type { HookRun } from '../../hooks/run-hook.js';
import type { HookEditInput } from '../../machines/hook-edit/edit.js';
import type { hookEditMachine } from '../../machines/hook-edit/hook-edit-machine.js';
import { PROBATION_PERIOD } from '../../machines/hook-edit/probation.js';
import { reached } from '../../support/actors.js';
import { contentOf } from '../../workspace/editable/editable.js';
import { hashOf, signatureOf, statOf } from '../../workspace/files.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Children } from '../children.js';
import { troubleOf } from './terms.js';
import type { Touched } from './tool-calls.js';
import { stageOfHook } from './watched.js';

type EditActor = ActorRefFrom<typeof hookEditMachine>;
export type EditOutcome = SnapshotFrom<typeof hookEditMachine>;
export type WantedEdit = Required<Pick<HookEditInput, 'file' | 'validateOnly' | 'request'>>;

/** The tool call that wants an edit. */
export interface Editor {
  askPermission(): Promise<void>;
  signal: AbortSignal;
}

interface Needs {
  children: Children;
  store: Pick<Workspace, 'root' | 'settings' | 'probations' | 'orElse'>;
}

const isOnProbation = (snapshot: EditOutcome): boolean => snapshot.hasTag('probation');

/** The edits that have a living actor: those in progress, and those on probation. */
export class Edits {
  readonly #live = new Map<string, EditActor>();
  readonly #editors = new Map<string, Editor>();
  /** Each hook's latest version. A run of an earlier one, which ends late, says nothing about it. */
  readonly #versions = new Map<string, string>();
  /** Of each prompt that has a record, and of that record, when they were last looked at. */
  readonly #prompts = new Map<string, string>();
  /** Changes by other tools that are on their way to probation. */
  readonly #adopting = new Set<Promise<unknown>>();
  #count = 0;

  constructor(private readonly needs: Needs) {}

  /** Resolves when the edit is refused, validated, proposed or installed. */
  async perform(wanted: WantedEdit, editor: Editor): Promise<EditOutcome> {
    const { signal } = editor;
    signal.throwIfAborted();
    const propose = this.needs.store.settings.self_edit === 'propose' && wanted.request.change.kind !== 'accept';
    const actor = this.start({ ...wanted, propose }, editor);
    const abort = (): void => actor.send({ type: 'abort' });
    signal.addEventListener('abort', abort);
    await reached(actor, isOnProbation);
    signal.removeEventListener('abort', abort);
    this.#editors.delete(actor.id);
    return actor.getSnapshot();
  }

  /** Puts what another of the agent's tools has done on probation. Gives the cause if that failed. */
  async adopt(session: string, { file, before }: Touched): Promise<string | undefined> {
    const request = { session, subject: '', change: { kind: 'adopt' as const, before: before.toString('base64') } };
    const actor = this.start({ file, validateOnly: false, request });
    const adopted: Promise<unknown> = reached(actor, isOnProbation).then(() => this.#adopting.delete(adopted));
    this.#adopting.add(adopted);
    await adopted;
    return actor.getSnapshot().context.refusal || undefined;
  }

  async askPermission(id: string): Promise<void> {
    const editor = this.#editors.get(id);
    if (!editor) throw new Error('Nobody is there to ask for the permission.');
    await editor.askPermission();
  }

  noteVersion(hook: Hook, discover: HookRun): void {
    this.#versions.set(hook.file, hook.signature);
    this.follow(`hooks/${hook.file}`);
    this.noteRun(hook, discover, undefined);
  }

  noteRun(hook: Hook, run: HookRun, session: string | undefined): void {
    if (this.#adopting.size === 0 || run.stage === 'discover') this.count(hook, run, session);
    else void Promise.all(this.#adopting).then(() => this.count(hook, run, session));
  }

  /** Resolves when all runs so far have been counted, and no rollback is in progress. */
  async afterRollback(): Promise<void> {
    await Promise.all(this.#adopting);
    await Promise.all(
      [...this.#live.values()].map((actor) => reached(actor, (snapshot) => !snapshot.hasTag('rollingBack'))),
    );
  }

  /** Aborts the edits that have installed nothing, and waits for the others. Probations go on from disk. */
  async drain(): Promise<void> {
    const actors = [...this.#live.values()];
    for (const actor of actors) if (this.#editors.has(actor.id)) actor.send({ type: 'abort' });
    await Promise.all(actors.map((actor) => reached(actor, isOnProbation)));
  }

  private count({ file, signature }: Hook, run: HookRun, session: string | undefined): void {
    if (this.#versions.get(file) !== signature) return;
    this.followPrompts();
    const failure = troubleOf(run);
    // A tool's error, an abort and "unknown hook" are no failure, and no proof either.
    if (!failure && run.outcome !== 'ok' && (run.outcome !== 'error' || run.stage === 'execute_tool')) return;
    for (const actor of this.#live.values()) {
      const stage = this.stageFor(actor.getSnapshot(), file, run.stage);
      if (!stage) continue;
      // It may have succeeded in another process.
      const isProven = !failure || this.running(actor.getSnapshot().context.file)?.probation.proven.includes(stage);
      if (isProven) actor.send({ type: 'stage.succeeded', stage });
      else actor.send({ type: 'stage.failed', stage, at: Date.now(), failure, session });
    }
  }

  /** Under which name a hook's run counts for an edit, if it does. A hook that has changed since answers for itself. */
  private stageFor(edit: EditOutcome, hook: string, stage: string): string | undefined {
    const { file, probation } = edit.context;
    if (!probation || !isOnProbation(edit)) return undefined;
    if (file === `hooks/${hook}`) return stage;
    const name = stageOfHook(stage, hook);
    if (!probation.awaited?.includes(name)) return undefined;
    const changed = statOf(join(this.needs.store.root, 'hooks', hook))?.mtimeMs ?? 0;
    return changed <= probation.until - PROBATION_PERIOD ? name : undefined;
  }

  /** Prompts are not discovered, so each use of a hook looks at those that have a record. */
  private followPrompts(): void {
    const { store } = this.needs;
    for (const file of store.orElse('read the probations', () => store.probations.files(), [])) {
      if (!file.startsWith('prompts/')) continue;
      const signature = `${store.probations.signature(file)} ${signatureOf(statOf(join(store.root, file)))}`;
      if (this.#prompts.get(file) !== signature) this.follow(file);
      this.#prompts.set(file, signature);
    }
  }

  /** Ends the probation of a version that is gone, and picks up that of this one if it has one on disk. */
  private follow(file: string): void {
    const { store, children } = this.needs;
    const actors = [...this.#live.values()].filter((actor) => actor.getSnapshot().context.file === file);
    const record = this.running(file);
    const content = actors.length > 0 && contentOf(store.root, file);
    const hash = content && hashOf(content);
    for (const actor of actors)
      if (actor.getSnapshot().context.version.hash !== hash) actor.send({ type: 'file.replaced' });
    if (!record || !children.isOpen() || actors.some((actor) => installs(actor, record.hash))) return;
    const { probation, version: _, ...version } = record;
    this.start({ file, validateOnly: false, resume: { probation, now: Date.now(), version } });
  }

  private running(file: string) {
    const { store } = this.needs;
    return store.orElse('read a probation', () => store.probations.running(file), undefined);
  }

  private start(wanted: Omit<HookEditInput, 'id' | 'validationTimeout'>, editor?: Editor): EditActor {
    const { children, store } = this.needs;
    const id = `edit-${++this.#count}`;
    const input = { id, validationTimeout: store.settings.validation_timeout, ...wanted };
    if (editor) this.#editors.set(id, editor);
    const actor = children.spawn<EditActor>(id, { type: 'edit.open', input }, () => {
      this.#live.delete(id);
      this.#editors.delete(id);
    });
    this.#live.set(id, actor);
    return actor;
  }
}

/** Whether this edit has installed that version, or is doing so. */
function installs(actor: EditActor, hash: string): boolean {
  const snapshot = actor.getSnapshot();
  const { version, draft } = snapshot.context;
  const isUnderWay = snapshot.matches({ holding: 'installing' }) || snapshot.matches({ holding: 'adopting' });
  return (isUnderWay ? draft : version).hash === hash;
}
