import { Scratch } from '../../../workspace/editable/scratch.js';

/** Each edit's scratch copy, by its id. */
export class Scratches {
  readonly #used = new Map<string, { scratch: Promise<Scratch>; firstError: Promise<unknown> }>();

  constructor(private readonly root: string) {}

  /** Runs a step in the edit's copy. The first step makes its folder, and each later one waits for the one before. */
  use<T>(id: string, step: (scratch: Scratch) => Promise<T>): Promise<T> {
    const { scratch = Scratch.of(this.root), firstError } = this.#used.get(id) ?? {};
    const work = Promise.resolve(firstError)
      .then(() => scratch)
      .then(step);
    const thrown = work.then(
      () => undefined,
      (error: unknown) => error,
    );
    this.#used.set(id, { scratch, firstError: thrown.then(async (error) => (await firstError) ?? error) });
    return work;
  }

  /** Removes the copy once its last step, which may have been cut short, has ended. Gives the first error of any step. */
  async discard(id: string, onFailure: (error: unknown) => void): Promise<unknown> {
    const used = this.#used.get(id);
    this.#used.delete(id);
    const thrown = await used?.firstError;
    await used?.scratch
      .then(
        (scratch) => scratch.remove(),
        () => {},
      )
      .catch(onFailure);
    return thrown;
  }
}
