import { type ActorRefFrom, toPromise } from 'xstate';
import type { EditResult, HookEditEvent, HookEditInput } from '../../machines/hook-edit/edit.js';
import type { hookEditMachine } from '../../machines/hook-edit/hook-edit-machine.js';
import type { Probation } from '../../machines/hook-edit/probation.js';

export type EditActor = ActorRefFrom<typeof hookEditMachine>;

/** One running hook-edit chart, and what it has said of itself so far. */
export class LiveEdit {
  readonly file: string;
  /** The hash of the version that this edit has installed, or is installing. */
  hash?: string;
  /** Set while the chart counts the runs of hooks. */
  probation?: Pick<Probation, 'until' | 'awaited'>;
  /** Resolves when the edit has ended or gone on probation, and to `undefined` if its actor was stopped or crashed. */
  readonly result: Promise<EditResult | undefined>;
  /** Set once a rollback has begun. It resolves when that is over. */
  rollback?: Promise<unknown>;

  constructor(
    private readonly actor: EditActor,
    { file, resume }: HookEditInput,
  ) {
    this.file = file;
    // A resumed chart is on probation from its start, before anything can listen to it.
    this.hash = resume?.version?.hash;
    this.probation = resume?.probation;
    const ended = toPromise(actor).catch(() => undefined);
    this.result = new Promise((resolve) => {
      if (resume) resolve(undefined);
      ended.then(resolve);
      actor.on('probation.began', ({ result }) => {
        this.probation = result.probation ?? undefined;
        resolve(result);
      });
    });
    actor.on('install.began', ({ hash }) => {
      this.hash = hash;
    });
    actor.on('rollback.began', () => {
      this.probation = undefined;
      this.rollback = ended;
    });
  }

  send(event: HookEditEvent): void {
    this.actor.send(event);
  }
}
