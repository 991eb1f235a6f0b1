/** Lets callers with the same key go one at a time, in the order that they asked. */
export class KeyedQueue {
  readonly #last = new Map<string, Promise<void>>();

  /** Resolves when it is the caller's turn, with the function that ends it. */
  async take(key: string): Promise<() => void> {
    const previous = this.#last.get(key);
    let end = (): void => {};
    const mine = new Promise<void>((resolve) => {
      end = resolve;
    });
    this.#last.set(key, mine);
    await previous;
    return () => {
      if (this.#last.get(key) === mine) this.#last.delete(key);
      end();
    };
  }

  async run<T>(key: string, work: () => Promise<T>): Promise<T> {
    const end = await this.take(key);
    try {
      return await work();
    } finally {
      end();
    }
  }
}
