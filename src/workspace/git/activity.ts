/** File times come from a clock that runs a little behind. */
const CLOCK_LAG = 15;
const MOST_SPANS = 1000;

/** A stretch of time, in milliseconds since 1970. */
export type Span = [from: number, to: number];

/** Remembers when hooks and tools have been running. A file that changed at any other time was changed by hand. */
export class Activity {
  readonly #spans: Array<{ span: Span; mayWrite(file: string): boolean }> = [];

  /** Starts a span, and gives the function that ends it. `mayWrite` tells which files the hook or tool can reach. */
  begin(from = Date.now(), mayWrite = (_file: string): boolean => true): () => void {
    const span: Span = [from, Infinity];
    this.#spans.push({ span, mayWrite });
    if (this.#spans.length > MOST_SPANS) this.#spans.shift();
    return () => {
      span[1] = Date.now();
    };
  }

  covers(fileTime: number, file: string): boolean {
    return this.#spans.some(({ span, mayWrite }) => isWithin(span, fileTime) && mayWrite(file));
  }
}

/** Whether a file with this time may have been changed during the span. Some file systems cut times to whole seconds. */
export function isWithin([from, to]: Span, fileTime: number): boolean {
  const latest = fileTime % 1000 === 0 ? fileTime + 2000 : fileTime;
  return from - CLOCK_LAG <= latest && fileTime <= to + 1;
}
