import { closest } from 'fastest-levenshtein';

/** Cuts a long text to its two ends, where a traceback or a test report has what matters. */
export function cutMiddle(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const head = Math.floor(limit / 3);
  return `${text.slice(0, head)}\n[... ${text.length - limit} characters left out ...]\n${text.slice(head - limit)}`;
}

/** Makes any text fit for one line of a terminal or a commit subject. */
export function oneLine(text: string, limit = 200): string {
  const line = text.replace(/[\p{Cc}\s]+/gu, ' ').trim();
  return line.length > limit ? `${line.slice(0, limit - 1)}…` : line;
}

/** Lists the valid choices for an error message, the likeliest first when they are too many to show. */
export function choices(wrong: string, valid: string[], most = 40): string {
  if (valid.length === 0) return 'none';
  if (valid.length <= most) return valid.join(', ');
  const likeliest = closest(wrong.slice(0, 200), valid);
  const rest = valid.filter((name) => name !== likeliest).slice(0, most - 1);
  return `${[likeliest, ...rest].join(', ')} and ${valid.length - most} more`;
}

export function counted(count: number, thing: string): string {
  return `${count} ${thing}${count === 1 ? '' : 's'}`;
}

/** The source of a regular expression that finds exactly `text`. */
export function literalPattern(text: string): string {
  return text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');
}

/** The source of a regular expression that finds `text` inside a JSON string. */
export const patternInJson = (text: string): string => literalPattern(JSON.stringify(text).slice(1, -1));

export function indent(text: string, by = 4): string {
  return text.replace(/^/gm, ' '.repeat(by));
}

/** A cost with its sign. A small one has four decimals, so that it does not read as nothing. */
export function dollars(amount: number): string {
  return `$${amount.toFixed(amount > 0 && amount < 0.1 ? 4 : 2)}`;
}
