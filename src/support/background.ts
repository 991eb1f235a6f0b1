/** Keeps track of work that no caller waits for, so that its failures are reported and a shutdown can wait for it. */
export class Background {
  readonly #pending = new Set<Promise<void>>();

  constructor(private readonly onFailure: (what: string, error: unknown) => void) {}

  /** `what` completes "Could not ...". The promise that this gives never rejects. */
  track(what: string, work: Promise<unknown>): Promise<void> {
    const tracked: Promise<void> = work
      .catch((error: unknown) => this.onFailure(what, error))
      .then(() => void this.#pending.delete(tracked));
    this.#pending.add(tracked);
    return tracked;
  }

  /** Tracks work that its caller waits for too, and whose failure the caller must see. */
  watch<T>(what: string, work: Promise<T>): Promise<T> {
    this.track(what, work);
    return work;
  }

  async settled(): Promise<void> {
    while (this.#pending.size > 0) await Promise.all(this.#pending);
  }
}
