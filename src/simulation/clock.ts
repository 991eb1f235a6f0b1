import { setImmediate as settle } from 'node:timers/promises';

/** A clock that jumps from one timer to the next. As on a real machine, timers do not notice the date being set. */
export class SimulationClock {
  #elapsed = 0;
  readonly #timers = new Set<{ at: number; callback: () => void }>();

  constructor(private origin: number) {}

  now(): number {
    return this.origin + this.#elapsed;
  }

  /** Changes the date and leaves the timers alone, as when the machine sleeps or its clock is set. */
  jump(by: number): void {
    this.origin += by;
  }

  setTimeout(callback: () => void, delay: number): unknown {
    const timer = { at: this.#elapsed + delay, callback };
    this.#timers.add(timer);
    return timer;
  }

  clearTimeout(timer: never): void {
    this.#timers.delete(timer);
  }

  /** Fires timers in order, letting promises settle after each, until `duration` has elapsed or `isOver`. */
  async run(duration: number, isOver: () => boolean): Promise<void> {
    const end = this.#elapsed + duration;
    for (await settle(); !isOver(); await settle()) {
      const [next] = [...this.#timers].sort((a, b) => a.at - b.at);
      if (!next || next.at > end) return;
      this.#timers.delete(next);
      this.#elapsed = next.at;
      next.callback();
    }
  }
}
