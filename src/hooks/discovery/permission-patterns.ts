import { posix } from 'node:path';
import { asText } from '../answers/result.js';

/** The values of the named arguments. A path is checked in its normalised form too, so that `a/../b` is also `b`. */
export function permissionPatterns(names: string[], args: Record<string, unknown>): string[] {
  const values = names.flatMap((name) => args[name] ?? []).map(asText);
  const patterns = values.flatMap((value) => [value, ...normalised(value), ...asFetched(value)]);
  return patterns.length > 0 ? [...new Set(patterns)] : ['*'];
}

/** The two slashes of an address stay, or no rule that allows `https://example.com/*` would ever hold. */
function normalised(value: string): string[] {
  const [scheme = ''] = /^[a-z][a-z\d+.-]+:\/\//i.exec(value) ?? [];
  const path = value.slice(scheme.length);
  const hasDots = /(^|\/)\.\.?(\/|$)/.test(path);
  if (!hasDots && !path.includes('//')) return [];
  // A hook may take what looks like an address for a path, and then `..` can remove the scheme too.
  return [scheme + posix.normalize(path), ...(hasDots ? [posix.normalize(value)] : [])];
}

/** A login, capitals or a default port in an address must not take it past a rule that denies its site. */
function asFetched(value: string): string[] {
  if (!URL.canParse(value)) return [];
  const { protocol, hostname, port, pathname, search } = new URL(value);
  const site = `${protocol}//${hostname.replace(/\.$/, '')}${port && `:${port}`}`;
  const isPlain = value.startsWith(site) && /^([/?#]|$)/.test(value.slice(site.length));
  return /^https?:$/.test(protocol) && !isPlain ? [site + pathname + search] : [];
}
