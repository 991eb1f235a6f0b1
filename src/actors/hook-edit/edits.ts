import { join } from 'node:path';
import type { Hook } from '../../hooks/hooks.js';
import type { HookRun } from '../../hooks/running/run-hook.js';
import { problemOf } from '../../hooks/running/run-hook.js';
import type { EditRequest, EditResult, HookEditInput } from '../../machines/hook-edit/edit.js';
import type { SeenRun } from '../../machines/hook-edit/seen-run.js';
import { hashOf, signatureOf, statOf } from '../../support/files.js';
import { contentOf } from '../../workspace/editable/editable.js';
import { hookPath } from '../../workspace/editable/find-hooks.js';
import type { BaseServices } from '../base-services.js';
import { Sampler } from './checks/sampler.js';
import { finishCutOffAccepts } from './decide-proposal.js';
import { EditLocks } from './edit-locks.js';
import { type EditActor, LiveEdit } from './live-edit.js';

export type WantedEdit = Required<Pick<HookEditInput, 'file' | 'validateOnly' | 'request'>>;

/** The tool call that wants an edit. */
export interface Editor {
  askPermission(): Promise<void>;
  signal: AbortSignal;
}

/** Starts a hook-edit chart for each edit, and tells those on probation how the hooks are doing. */
export class Edits {
  readonly sampler: Sampler;
  readonly locks: EditLocks;
  readonly #live = new Map<string, LiveEdit>();
  readonly #editors = new Map<string, Editor>();
  /** The signature of each hook's latest version. A run of an earlier version that ends late is not counted. */
  readonly #versions = new Map<string, string>();
  /** For each prompt with a probation record, the signatures that both files had when they were last read. */
  readonly #prompts = new Map<string, string>();
  /** Changes by other tools that are on their way to probation. */
  readonly #adopting = new Set<Promise<unknown>>();
  #count = 0;

  constructor(private readonly services: BaseServices) {
    this.sampler = new Sampler(services);
    this.locks = new EditLocks(services.workspace);
  }

  /** Resolves when the edit is refused, validated, proposed or installed. */
  async perform(wanted: WantedEdit, editor: Editor): Promise<EditResult> {
    const { signal } = editor;
    signal.throwIfAborted();
    const propose = this.services.workspace.settings.self_edit === 'propose' && wanted.request.change.kind !== 'accept';
    const edit = this.start({ ...wanted, propose }, editor);
    const abort = (): void => edit.send({ type: 'abort' });
    signal.addEventListener('abort', abort);
    const result = await edit.result;
    signal.removeEventListener('abort', abort);
    if (!result) throw new Error(`The edit of ${wanted.file} was cut short. Read the file to see what it holds.`);
    this.#editors.delete(result.id);
    return result;
  }

  /** Puts what another of the agent's tools has done on probation, or puts it back if the hook is protected. */
  async adopt(file: string, request: EditRequest): Promise<EditResult | undefined> {
    const { result } = this.start({ file, validateOnly: false, request });
    const adopted: Promise<unknown> = result.then(() => this.#adopting.delete(adopted));
    this.#adopting.add(adopted);
    await adopted;
    return result;
  }

  async askPermission(id: string): Promise<void> {
    const editor = this.#editors.get(id);
    if (!editor) throw new Error('Nobody is there to ask for the permission.');
    await editor.askPermission();
  }

  noteVersion(hook: Hook, discover: HookRun): void {
    const { workspace, background } = this.services;
    this.#versions.set(hook.file, hook.signature);
    background.track('finish accepting a proposal', finishCutOffAccepts(workspace));
    this.syncWithDisk(`hooks/${hook.file}`);
    this.noteRun(hook, discover, undefined, {});
  }

  noteRun(hook: Hook, run: HookRun, session: string | undefined, fields: object): void {
    if (this.#adopting.size === 0 || run.stage === 'discover') this.announce(hook, run, session, fields);
    else void Promise.all(this.#adopting).then(() => this.announce(hook, run, session, fields));
  }

  /** Resolves when all runs so far have been counted, and no rollback is in progress. */
  async afterRollback(): Promise<void> {
    await Promise.all(this.#adopting);
    await Promise.all([...this.#live.values()].map(({ rollback }) => rollback));
  }

  /** Resolves when each edit that a session's builtins have begun has its outcome. */
  async afterEditsOf(session: string): Promise<void> {
    const own = [...this.#live].filter(([id, edit]) => this.#editors.has(id) && edit.session === session);
    await Promise.all(own.map(([, { result }]) => result));
  }

  /** Aborts the edits that have installed nothing, and waits for the others. The next process resumes their probation. */
  async drain(): Promise<void> {
    const edits = [...this.#live];
    for (const [id, edit] of edits) if (this.#editors.has(id)) edit.send({ type: 'abort' });
    await Promise.all(edits.flatMap(([, { result, rollback }]) => [result, rollback]));
  }

  /** Tells each edit of a run. Its chart decides whether the run counts in its probation. */
  private announce({ file: hook, signature }: Hook, run: HookRun, session: string | undefined, fields: object): void {
    if (this.#versions.get(hook) !== signature) return;
    this.syncPrompts();
    if (this.#live.size === 0) return;
    const seen: SeenRun = {
      hook,
      stage: run.stage,
      fields: { ...fields },
      session,
      at: Date.now(),
      outcome: run.outcome,
      failure: problemOf(run),
      hadNoSandbox: run.cause === 'confinement',
      lacksGrant: run.missingGrant !== undefined,
      hookChangedAt: statOf(hookPath(this.services.workspace.root, hook))?.mtimeMs ?? 0,
    };
    for (const edit of this.#live.values()) {
      const proven = seen.failure ? this.storedProbation(edit.file)?.probation.proven : undefined;
      edit.send({ type: 'hook.ran', run: { ...seen, proven } });
    }
  }

  /** Nothing announces a changed prompt, so each run of a hook checks the prompts that have a probation record. */
  private syncPrompts(): void {
    const { workspace } = this.services;
    for (const file of workspace.orElse('read the probations', () => workspace.probations.files(), [])) {
      if (!file.startsWith('prompts/')) continue;
      const signature = `${workspace.probations.signature(file)} ${signatureOf(statOf(join(workspace.root, file)))}`;
      if (this.#prompts.get(file) !== signature) this.syncWithDisk(file);
      this.#prompts.set(file, signature);
    }
  }

  /** Ends the probation of a version that the file no longer holds, and resumes the stored one of its present version. */
  syncWithDisk(file: string): void {
    const { workspace, children } = this.services;
    const edits = [...this.#live.values()].filter((edit) => edit.file === file);
    const record = this.storedProbation(file);
    const content = edits.length > 0 && contentOf(workspace.root, file);
    const hash = content && hashOf(content);
    for (const edit of edits) if (edit.hash !== hash) edit.send({ type: 'file.replaced' });
    if (!record || !children.isOpen() || edits.some((edit) => edit.hash === record.hash)) return;
    const { probation, ...version } = record;
    this.start({ file, validateOnly: false, resume: { probation, now: Date.now(), version } });
  }

  private storedProbation(file: string) {
    const { workspace } = this.services;
    return workspace.orElse('read a probation', () => workspace.probations.running(file), undefined);
  }

  private start(wanted: Omit<HookEditInput, 'id' | 'validationTimeout'>, editor?: Editor): LiveEdit {
    const { children, workspace } = this.services;
    const id = `edit-${++this.#count}`;
    const input = { id, validationTimeout: workspace.settings.validation_timeout, ...wanted };
    if (editor) this.#editors.set(id, editor);
    const actor = children.spawn<EditActor>(id, { type: 'edit.open', input }, () => {
      this.#live.delete(id);
      this.#editors.delete(id);
    });
    const edit = new LiveEdit(actor, input);
    this.#live.set(id, edit);
    return edit;
  }
}
