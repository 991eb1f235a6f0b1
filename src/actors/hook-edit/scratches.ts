import { Scratch } from '../../workspace/editable/scratch.js';

/** Each edit's scratch copy, by its id. */
export class Scratches {
  readonly #used = new Map<string, { scratch: Promise<Scratch>; work: Promise<unknown> }>();

  constructor(private readonly root: string) {}

  /** Runs a step in the edit's copy. The first step makes its folder. */
  use<T>(id: string, step: (scratch: Scratch) => Promise<T>): Promise<T> {
    const scratch = this.#used.get(id)?.scratch ?? Scratch.of(this.root);
    const work = scratch.then(step);
    this.#used.set(id, { scratch, work });
    return work;
  }

  /** Removes the copy once its last step, which may have been cut short, has ended. Gives what that step threw. */
  async discard(id: string, onFailure: (error: unknown) => void): Promise<unknown> {
    const used = this.#used.get(id);
    this.#used.delete(id);
    const thrown = await used?.work.then(
      () => undefined,
      (error: unknown) => error,
    );
    await used?.scratch
      .then(
        (scratch) => scratch.remove(),
        () => {},
      )
      .catch(onFailure);
    return thrown;
  }
}
