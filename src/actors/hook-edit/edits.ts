import type { ActorRefFrom, SnapshotFrom } from 'xstate';
import type { Hook } from '../../hooks/hooks.js';
import type { HookRun } from '../../hooks/run-hook.js';
import type { HookEditInput } from '../../machines/hook-edit/edit.js';
import type { hookEditMachine } from '../../machines/hook-edit/hook-edit-machine.js';
import { reached } from '../../support/actors.js';
import { findEditable, readEditable } from '../../workspace/editable.js';
import { hashOf } from '../../workspace/files.js';
import type { ProbationRecord } from '../../workspace/probation-records.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Children } from '../children.js';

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

/** The edits that have a living actor: those in progress, and those on probation. */
export class Edits {
  readonly #live = new Map<string, EditActor>();
  readonly #editors = new Map<string, Editor>();
  /** Each hook's latest version. A run of an earlier one, which ends late, says nothing about it. */
  readonly #versions = new Map<string, string>();
  #count = 0;

  constructor(private readonly needs: Needs) {}

  /** Resolves when the edit is refused, validated or installed. */
  async perform(wanted: WantedEdit, editor: Editor): Promise<EditOutcome> {
    const { signal } = editor;
    signal.throwIfAborted();
    const actor = this.start(wanted, editor);
    const abort = (): void => actor.send({ type: 'abort' });
    signal.addEventListener('abort', abort);
    await reached(actor, (snapshot) => snapshot.hasTag('probation'));
    signal.removeEventListener('abort', abort);
    this.#editors.delete(actor.id);
    return actor.getSnapshot();
  }

  async askPermission(id: string): Promise<void> {
    const editor = this.#editors.get(id);
    if (!editor) throw new Error('Nobody is there to ask for the permission.');
    await editor.askPermission();
  }

  /** Ends the probation of a version that is gone, and picks up that of this one if it has one on disk. */
  noteVersion({ file, signature }: Hook): void {
    const { store, children } = this.needs;
    this.#versions.set(file, signature);
    const record = this.readRecord(file);
    const hash = record && hashOfHook(store.root, file);
    for (const actor of this.onProbation(file)) {
      if (actor.getSnapshot().context.version.hash !== hash) actor.send({ type: 'file.replaced' });
    }
    const now = Date.now();
    if (!record || record.hash !== hash || record.probation.until <= now || !children.isOpen()) return;
    if (this.of(file).some((actor) => installs(actor, hash))) return;
    const { probation, previous, session } = record;
    const resume = { probation, now, version: { hash, previous, session } };
    this.start({ file: `hooks/${file}`, validateOnly: false, resume });
  }

  noteRun({ file, signature }: Hook, { stage, outcome, failure }: HookRun, session: string | undefined): void {
    if (this.#versions.get(file) !== signature) return;
    for (const actor of this.onProbation(file)) {
      if (outcome === 'ok' || outcome === 'error') actor.send({ type: 'stage.succeeded', stage });
      if (outcome !== 'failed') continue;
      // It may have succeeded in another process.
      if (this.readRecord(file)?.probation.proven.includes(stage)) actor.send({ type: 'stage.succeeded', stage });
      actor.send({ type: 'stage.failed', stage, at: Date.now(), failure, session });
    }
  }

  /** Resolves when no rollback of this hook is in progress. */
  async afterRollback(hook: string): Promise<void> {
    await Promise.all(this.of(hook).map((actor) => reached(actor, (snapshot) => !snapshot.hasTag('rollingBack'))));
  }

  /** Aborts the edits that have installed nothing, and waits for the others. Probations go on from disk. */
  async drain(): Promise<void> {
    const actors = [...this.#live.values()];
    for (const actor of actors) actor.send({ type: 'abort' });
    await Promise.all(actors.map((actor) => reached(actor, (snapshot) => snapshot.hasTag('probation'))));
  }

  private readRecord(hook: string): ProbationRecord | undefined {
    const { store } = this.needs;
    return store.orElse('read a probation', () => store.probations.read(hook), undefined);
  }

  private of(hook: string): EditActor[] {
    return [...this.#live.values()].filter((actor) => actor.getSnapshot().context.file === `hooks/${hook}`);
  }

  private onProbation(hook: string): EditActor[] {
    return this.of(hook).filter((actor) => actor.getSnapshot().hasTag('probation'));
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
  return (snapshot.matches({ holding: 'installing' }) ? draft : version).hash === hash;
}

function hashOfHook(root: string, hook: string): string | undefined {
  try {
    return hashOf(readEditable(findEditable(root, 'hook', hook)));
  } catch {
    return undefined;
  }
}
