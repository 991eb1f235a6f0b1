import type { Price, RequestSize, Spending } from '../machines/heartbeat/usage.js';
import { compact } from './compaction.js';
import { type History, type Message, NO_HISTORY, responsesOf, sizeOf } from './history.js';
import type { CacheRate, Profile } from './profile.js';

export type Charge = Omit<Spending, 'at'>;

/** opencode 1 says "Continue if you have next steps" after a compaction of its own. */
const CONTINUE: Message = { kind: 'message', size: 35 };

/** The heartbeat's session as a provider bills it: each request holds all that went before. */
export class BilledSession {
  #history: History = NO_HISTORY;
  #size = 0;
  /** How much of the next request repeats the last one, and so could be read from a cache. */
  #cacheable = 0;
  #isAfterSummary = false;
  #beats = 0;
  /** The time of the request that is being billed. */
  #now = 0;

  constructor(
    private readonly profile: Profile,
    history = NO_HISTORY,
    private lastRequestAt = Number.NEGATIVE_INFINITY,
  ) {
    this.#begin(history);
    this.#cacheable = Math.max(this.#size - profile.answer, profile.fixed);
  }

  /** Yields the charge of each request of one beat, which are spread over its time. The caller can stop the beat by taking no more. */
  *beat(start: number, duration: number): Generator<Charge> {
    const { major, message, step, answer, cache, other } = this.profile;
    const responses = responsesOf(this.profile, this.#beats++);
    this.#add({ kind: 'message', size: message });
    for (let index = 0; index < responses; index++) {
      this.#now = start + (duration * index) / responses;
      if (major === 2 && this.#isFull()) yield this.summarise(this.#now);
      yield this.#respond(index === 0 ? cache.acrossBeats : cache.inBeat);
      const isLast = index === responses - 1;
      // opencode 1 compacts by the size that the provider reported, which lacks the result of the last tool call.
      const wasFull = this.#isFull(this.profile.output);
      this.#add(isLast ? { kind: 'answer', size: answer } : { kind: 'step', size: step });
      if (major === 1 && wasFull) yield* this.#compactMidBeat(isLast);
    }
    if (other.tokens || other.cost) yield { tokens: Math.round(other.tokens), cost: other.cost, inSession: false };
  }

  summarise(now: number): Charge {
    const { major, fixed, cache, summary } = this.profile;
    const { asked, after } = compact(this.profile, this.#history);
    this.#now = now;
    // Only OpenCode 2 asks for a summary with the session's fixed part. What a hook has added to the system prompt is
    // missing there, so the history that follows is not read from the cache, unless the record shows that it is.
    const repeated = major === 2 && cache.lifetime ? fixed : 0;
    const request = this.#request(asked, Math.max(asked * cache.ofSummary, repeated), summary.output);
    if (major === 2) this.lastRequestAt = now;
    this.#begin(after);
    this.#isAfterSummary = true;
    return { ...this.#charge(request), inSession: false, summary: request };
  }

  renew(): void {
    this.#begin(NO_HISTORY);
  }

  *#compactMidBeat(hasAnswered: boolean): Generator<Charge> {
    yield this.summarise(this.#now);
    this.#add(CONTINUE);
    if (!hasAnswered) return;
    yield this.#respond(this.profile.cache.inBeat);
    this.#add({ kind: 'answer', size: this.profile.answer });
  }

  #respond({ share, plus }: CacheRate): Charge {
    const { cache, fixed, output } = this.profile;
    const left = this.#isAfterSummary ? cache.afterSummary : undefined;
    const response = this.#request(
      this.#size,
      left === undefined ? share * this.#cacheable + plus : left * fixed,
      output,
    );
    this.#isAfterSummary = false;
    this.#cacheable = this.#size;
    this.lastRequestAt = this.#now;
    return { ...this.#charge(response), inSession: true, response };
  }

  #request(size: number, cached: number, output: number): RequestSize {
    const context = Math.round(size);
    const { lifetime } = this.profile.cache;
    const hasExpired = lifetime !== undefined && this.#now - this.lastRequestAt >= lifetime;
    const cacheRead = hasExpired ? 0 : Math.round(Math.min(Math.max(cached, 0), size));
    const cacheWrite = Math.round((context - cacheRead) * this.profile.cache.written);
    return { context, cacheRead, cacheWrite, output: Math.round(output) };
  }

  #charge(request: RequestSize): Pick<Charge, 'tokens' | 'cost'> {
    const { price } = this.profile;
    return { tokens: request.context - request.cacheRead + request.output, cost: price && costOf(request, price) };
  }

  #isFull(withMore = 0): boolean {
    return this.#size + withMore >= this.profile.compactsAt;
  }

  #add(message: Message): void {
    this.#history.messages.push(message);
    this.#size += message.size;
  }

  #begin(history: History): void {
    this.#history = { ...history, messages: [...history.messages] };
    this.#size = this.profile.fixed + sizeOf(history);
    this.#cacheable = this.profile.fixed;
  }
}

/** Prices tokens of which only the sum is known. Nearly all that a beat or a job uses is input. */
export function costAsInput(tokens: number, price: Price): number {
  return (tokens * price.input) / 1e6;
}

export function costOf({ context, output, cacheRead, cacheWrite }: RequestSize, price: Price): number {
  const input = context - cacheRead - cacheWrite;
  return (
    (input * price.input + output * price.output + cacheRead * price.cacheRead + cacheWrite * price.cacheWrite) / 1e6
  );
}
