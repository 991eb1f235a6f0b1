import { type ActorRefFrom, toPromise } from 'xstate';
import type { EditResult, HookEditEvent, HookEditInput } from '../../machines/hook-edit/edit.js';
import type { hookEditMachine } from '../../machines/hook-edit/hook-edit-machine.js';

export type EditActor = ActorRefFrom<typeof hookEditMachine>;

/** One running hook-edit chart, and what it has said of itself so far. */
export class LiveEdit {
  readonly file: string;
  readonly session?: string;
  /** The hash of the version that this edit has installed, or is installing. */
  hash?: string;
  /** Resolves when the edit has ended or gone on probation or failed to roll back, and to `undefined` if its actor was stopped or crashed. */
  readonly result: Promise<EditResult | undefined>;
  /** Set once a rollback has begun. It resolves when that is over, or is known to have failed. */
  rollback?: Promise<unknown>;

  constructor(
    private readonly actor: EditActor,
    { file, request, resume }: HookEditInput,
  ) {
    this.file = file;
    this.session = request?.session;
    // A resumed chart is on probation from its start, before anything can listen to it.
    this.hash = resume?.version?.hash;
    const ended = new Promise<EditResult | undefined>((resolve) => {
      toPromise(actor).then(resolve, () => resolve(undefined));
      actor.on('rollback.failed', ({ result }) => resolve(result));
    });
    this.result = new Promise((resolve) => {
      if (resume) resolve(undefined);
      ended.then(resolve);
      actor.on('probation.began', ({ result }) => resolve(result));
    });
    actor.on('install.began', ({ hash }) => {
      this.hash = hash;
    });
    actor.on('rollback.began', () => {
      this.rollback = ended;
    });
  }

  send(event: HookEditEvent): void {
    this.actor.send(event);
  }
}
