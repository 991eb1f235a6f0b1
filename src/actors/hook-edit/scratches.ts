import { makeScratch, removeScratch } from '../../workspace/scratch-copy.js';

/** Each edit's scratch folder, by its id. */
export class Scratches {
  readonly #used = new Map<string, { folder: Promise<string>; work: Promise<unknown> }>();

  /** Runs a step in the edit's folder, which is made for the first. */
  use<T>(id: string, step: (folder: string) => Promise<T>): Promise<T> {
    const folder = this.#used.get(id)?.folder ?? makeScratch();
    const work = folder.then(step);
    this.#used.set(id, { folder, work });
    return work;
  }

  /** Removes the folder once its last step, which may have been cut short, has ended. Gives what that step threw. */
  async discard(id: string, onFailure: (error: unknown) => void): Promise<unknown> {
    const used = this.#used.get(id);
    this.#used.delete(id);
    const thrown = await used?.work.then(
      () => undefined,
      (error: unknown) => error,
    );
    await used?.folder.then(removeScratch, () => {}).catch(onFailure);
    return thrown;
  }
}
