import type { Model } from '../machines/conversation.js';
import type { ModelFacts } from '../machines/heartbeat/usage.js';

export interface ModelInfo extends ModelFacts {
  /** The name has the form `provider/model`. */
  name: string;
}

interface Cost {
  input: number;
  output: number;
  cache: { read: number; write: number };
}

export function nameOf({ providerID, modelID }: Model): string {
  return `${providerID}/${modelID}`;
}

/** Both majors give zero for a window or a price that they do not know. */
export function toModelInfo(
  model: Model,
  { window, compactsAt }: Omit<ModelFacts, 'price'>,
  cost: Cost | undefined,
): ModelInfo {
  const price = cost && {
    input: cost.input,
    output: cost.output,
    cacheRead: cost.cache.read,
    cacheWrite: cost.cache.write,
  };
  return {
    name: nameOf(model),
    window: window || undefined,
    compactsAt: window && compactsAt && compactsAt > 0 ? compactsAt : undefined,
    price: price && Object.values(price).some(Boolean) ? price : undefined,
  };
}
