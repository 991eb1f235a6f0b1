import type { Usage } from '../../host/listener.js';
import { nameOf } from '../../host/models.js';
import type { Spending } from '../../machines/heartbeat/usage.js';

/** `of` is left out for a request in any session but the heartbeat's own. `undefined` if nothing was billed. */
export function toSpending(usage: Usage, of?: 'response' | 'summary'): Spending | undefined {
  // A provider's figures can be missing, or not add up.
  const amount = (given = 0): number => Math.max(given || 0, 0);
  const [cacheRead, cacheWrite] = [amount(usage.cache.read), amount(usage.cache.write)];
  const context = amount(usage.input) + cacheRead + cacheWrite;
  const output = amount(usage.output) + amount(usage.reasoning);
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
