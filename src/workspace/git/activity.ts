/** File times come from a clock that runs a little behind. */
const CLOCK_LAG = 15;
const MOST_SPANS = 1000;

/** When hooks and tools have been running. What changed at any other time was changed by hand. */
export class Activity {
  readonly #spans: Array<{ from: number; to: number }> = [];

  /** Gives the function that ends the span. */
  begin(from = Date.now()): () => void {
    const span = { from: from - CLOCK_LAG, to: Number.POSITIVE_INFINITY };
    this.#spans.push(span);
    if (this.#spans.length > MOST_SPANS) this.#spans.shift();
    return () => {
      span.to = Date.now() + 1;
    };
  }

  /** Takes a file's time, which some file systems cut to whole seconds. */
  covers(time: number): boolean {
    const latest = time % 1000 === 0 ? time + 2000 : time;
    return this.#spans.some(({ from, to }) => from <= latest && time <= to);
  }
}
