import { InvalidArgumentError } from 'commander';
import type { Provider } from '../../simulation/provider.js';
import { messageOf } from '../../support/errors.js';
import { readWait } from '../../support/spellings/duration.js';

/** Commas part the prices, so a dot can only mark a fraction. */
const DOLLARS = /^\s*\$?\s*(\d+(?:\.\d+)?|\.\d+)\s*$/;

/** Reads `3,15` or `$3, $15, $0.30`. */
export function readPrice(text: string): Provider['price'] {
  const prices = text.split(',').map((part) => Number(DOLLARS.exec(part)?.[1]));
  const [input, output, cached] = prices;
  if (input === undefined || output === undefined || prices.length > 3 || !prices.every(Number.isFinite))
    throw new InvalidArgumentError(
      'Expected the dollars for a million tokens in, out and, if you like, read from the cache, as in 3,15 or 3,15,0.30. Write a fraction with a dot, and leave out the $, which a shell takes for a variable.',
    );
  if (cached !== undefined && cached > input)
    throw new InvalidArgumentError(
      `A read from the cache (${cached}) would cost more than other input (${input}). The order is in,out,cached, and a fraction takes a dot, as in 2.5,10.`,
    );
  return { input, output, cached };
}

export function readLifetime(text: string): number {
  if (/^\s*(?:none|off|0+\s*[smh]?)\s*$/i.test(text)) return 0;
  try {
    return readWait(text, 'how long the cache lasts, such as 5m or 1h, or none');
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}
