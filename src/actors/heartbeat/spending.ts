import type { Usage } from '../../host/listener.js';
import { nameOf } from '../../host/models.js';
import type { RequestSize, Spending } from '../../machines/heartbeat/usage.js';

/**
 * Says what a request was billed, or gives `undefined` if it was free. `of` is given only for the heartbeat's own
 * session.
 */
export function toSpending(usage: Usage, of?: 'response' | 'summary'): Spending | undefined {
  const { context, output, cacheRead, cacheWrite } = sizeOf(usage);
  if (context + output === 0) return undefined;
  const spending = {
    tokens: context - cacheRead + output,
    cost: amount(usage.cost),
    at: Date.now(),
    inSession: of === 'response',
  };
  if (of === 'summary') return { ...spending, summary: { context, output, cacheRead } };
  if (!of) return spending;
  return {
    ...spending,
    response: { context, output, cacheRead, cacheWrite },
    model: usage.model && nameOf(usage.model),
  };
}

export function sizeOf({ input, output, reasoning, cache }: Usage): RequestSize {
  const [cacheRead, cacheWrite] = [amount(cache.read), amount(cache.write)];
  return {
    context: amount(input) + cacheRead + cacheWrite,
    output: amount(output) + amount(reasoning),
    cacheRead,
    cacheWrite,
  };
}

/** Reads one of a provider's figures, which can be missing or negative. */
function amount(given = 0): number {
  return Math.max(given || 0, 0);
}
