/** One request to the model. Its `context` is its whole size: input, cache reads and cache writes. */
export interface RequestSize {
  context: number;
  /** The output tokens, with those of reasoning. */
  output: number;
  cacheRead: number;
  cacheWrite: number;
}

/** What one request that a beat or a job set off was billed. */
export interface Spending {
  /** True for a job's request, which counts toward the day's budget and toward no beat. */
  forJob?: boolean;
  /** All tokens but those that were read from the provider's cache. */
  tokens: number;
  at: number;
  /** True for a response in the heartbeat's own session, which a cleanup would shrink. */
  inSession: boolean;
  cost?: number;
  /** The request's size, if it was for a response in the heartbeat's own session. */
  response?: RequestSize;
  /** The request's size, if it was for a summary of the heartbeat's own session. */
  summary?: Pick<RequestSize, 'context' | 'output'> & { cacheRead?: number };
  /** The model of that response, as `provider/model`. */
  model?: string;
}

/** What the heartbeat's own session used in one attempt. All but the two contexts are sums, and `cost` leaves `summary` out. */
export interface BeatUsage {
  responses: number;
  firstContext: number;
  lastContext: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
  cost: number;
  /** What the summaries cost that a cleanup or opencode made, added up. */
  summary?: { context: number; output: number; cacheRead?: number; cost: number };
}

/** A model's prices for a million tokens, in the currency that opencode reports. */
export interface Price {
  input: number;
  output: number;
  cacheRead: number;
  cacheWrite: number;
}

/** What the host knows of a model. */
export interface ModelFacts {
  window?: number;
  /** The size of a request at which the host summarises the session by itself. */
  compactsAt?: number;
  price?: Price;
}

const UNUSED: BeatUsage = {
  responses: 0,
  firstContext: 0,
  lastContext: 0,
  output: 0,
  cacheRead: 0,
  cacheWrite: 0,
  cost: 0,
};

export function withUsage(
  usage: BeatUsage | undefined,
  { response, summary, cost = 0 }: Spending,
): BeatUsage | undefined {
  const sum = usage ?? UNUSED;
  if (summary) {
    const { context = 0, output = 0, cacheRead = 0, cost: before = 0 } = sum.summary ?? {};
    return {
      ...sum,
      summary: {
        context: context + summary.context,
        output: output + summary.output,
        cacheRead: cacheRead + (summary.cacheRead ?? 0),
        cost: before + cost,
      },
    };
  }
  if (!response) return usage;
  return {
    ...sum,
    responses: sum.responses + 1,
    firstContext: sum.responses === 0 ? response.context : sum.firstContext,
    lastContext: response.context,
    output: sum.output + response.output,
    cacheRead: sum.cacheRead + response.cacheRead,
    cacheWrite: sum.cacheWrite + response.cacheWrite,
    cost: sum.cost + cost,
  };
}
