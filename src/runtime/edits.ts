import type { ActorRefFrom } from 'xstate';
import type { Hook } from '../hooks/hooks.js';
import type { HookRun } from '../hooks/run-hook.js';
import type { HookEditInput } from '../machines/hook-edit/setup.js';
import type { hookEditMachine } from '../machines/hook-edit-machine.js';
import { reached } from '../support/actors.js';
import { type Editable, findEditable, readEditable } from '../workspace/editable.js';
import { hashOf } from '../workspace/files.js';
import type { CommitTurn } from '../workspace/git/repository.js';
import type { Release } from '../workspace/locks.js';
import type { ProbationRecord } from '../workspace/probation-records.js';
import type { Runtime } from './runtime.js';

/** What the agent wants done to a file. */
export interface EditRequest {
  target: Editable;
  session: string;
  validateOnly?: boolean;
  /** Of the commit. */
  subject: string;
  askPermission(): Promise<void>;
  /** Makes the candidate from the file's content at the time of the edit's turn. */
  change(current: Buffer): Buffer | Promise<Buffer>;
}

/** The contents and handles that an edit's actors pass to each other. The chart sets each before it is read. */
export interface Edit {
  actor: ActorRefFrom<typeof hookEditMachine>;
  target: Editable;
  request: EditRequest;
  releaseFile?: Release;
  commitTurn?: CommitTurn;
  before: Buffer;
  candidate: Buffer;
  test?: string;
  testOutput?: string;
  scratch?: string;
  /** Whatever still writes in the scratch copy. */
  scratchWork?: Promise<unknown>;
  refusal?: unknown;
  record?: ProbationRecord;
  /** The hook's last failure on probation, and its session. */
  failure?: { run: HookRun; session?: string };
}

/** The edits that have a living actor: those in progress, and those on probation. */
export class Edits {
  readonly #live = new Map<string, Edit>();
  /** Each hook's latest version. A run of an earlier one, which ends late, says nothing about it. */
  readonly #versions = new Map<string, string>();
  #count = 0;

  constructor(private readonly runtime: Runtime) {}

  get(id: string): Edit {
    const edit = this.#live.get(id);
    if (!edit) throw new Error(`${id} has ended`);
    return edit;
  }

  /** Resolves when the edit is refused, validated or installed. */
  async perform(request: EditRequest, signal: AbortSignal): Promise<Edit> {
    signal.throwIfAborted();
    const edit = this.start({ target: request.target, request }, { validateOnly: request.validateOnly ?? false });
    const abort = (): void => edit.actor.send({ type: 'abort' });
    signal.addEventListener('abort', abort);
    await reached(edit.actor, (snapshot) => snapshot.hasTag('probation'));
    signal.removeEventListener('abort', abort);
    return edit;
  }

  /** Ends the probation of a version that is gone, and picks up that of this one if it has one on disk. */
  noteVersion({ file, signature }: Hook): void {
    const { workspace } = this.runtime;
    this.#versions.set(file, signature);
    const record = this.readRecord(file);
    const current = record && currentOf(workspace.root, file);
    for (const edit of this.onProbation(file)) {
      if (edit.record?.hash !== current?.hash) edit.actor.send({ type: 'file.replaced' });
    }
    const now = Date.now();
    if (!current || record.hash !== current.hash || record.probation.until <= now || !this.runtime.isOpen) return;
    if (this.of(file).some((edit) => edit.record?.hash === record.hash)) return;
    this.start(
      { target: current.target, record },
      { validateOnly: false, resume: { probation: record.probation, now } },
    );
  }

  noteRun({ file, signature }: Hook, run: HookRun, session: string | undefined): void {
    if (this.#versions.get(file) !== signature) return;
    const { stage, outcome } = run;
    for (const edit of this.onProbation(file)) {
      if (outcome === 'ok' || outcome === 'error') edit.actor.send({ type: 'stage.succeeded', stage });
      if (outcome !== 'failed') continue;
      // It may have succeeded in another process.
      if (this.readRecord(file)?.probation.proven.includes(stage)) edit.actor.send({ type: 'stage.succeeded', stage });
      edit.failure = { run, session };
      edit.actor.send({ type: 'stage.failed', stage, at: Date.now() });
    }
  }

  /** Resolves when no rollback of this hook is in progress. */
  async afterRollback(hook: string): Promise<void> {
    await Promise.all(this.of(hook).map(({ actor }) => reached(actor, (snapshot) => !snapshot.hasTag('rollingBack'))));
  }

  /** Aborts the edits that have installed nothing, and waits for the others. Probations go on from disk. */
  async drain(): Promise<void> {
    const actors = [...this.#live.values()].map(({ actor }) => actor);
    for (const actor of actors) actor.send({ type: 'abort' });
    await Promise.all(actors.map((actor) => reached(actor, (snapshot) => snapshot.hasTag('probation'))));
  }

  private readRecord(hook: string): ProbationRecord | undefined {
    const { workspace } = this.runtime;
    return workspace.orElse('read a probation', () => workspace.probations.read(hook), undefined);
  }

  private of(hook: string): Edit[] {
    return [...this.#live.values()].filter(({ target }) => target.file === `hooks/${hook}`);
  }

  private onProbation(hook: string): Edit[] {
    return this.of(hook).filter(({ actor }) => actor.getSnapshot().hasTag('probation'));
  }

  private start(
    known: Pick<Edit, 'target'> & Partial<Edit>,
    rest: Pick<HookEditInput, 'validateOnly' | 'resume'>,
  ): Edit {
    const edit = known as Edit;
    const id = `edit-${++this.#count}`;
    const input = {
      id,
      file: edit.target.file,
      validationTimeout: this.runtime.workspace.settings.validation_timeout,
      ...rest,
    };
    this.#live.set(id, edit);
    edit.actor = this.runtime.spawn(id, { type: 'edit.open', input }, () => this.#live.delete(id));
    return edit;
  }
}

function currentOf(root: string, hook: string): { target: Editable; hash: string } | undefined {
  try {
    const target = findEditable(root, 'hook', hook);
    return { target, hash: hashOf(readEditable(target)) };
  } catch {
    return undefined;
  }
}
