/** Goes to an address as a browser would, with its redirects and cookies, but never on to another site. */

import type { CookieJar } from 'tough-cookie';
import { HttpError, type HttpResponse, request } from '../shared/http.js';
import { HookError } from '../shared/serve-hook.js';
import { readBody } from './read-body.js';
import { type Line, type ReadOptions, resolveLink } from './reading.js';

interface Page {
  status: number;
  statusText: string;
  lines: Line[];
}

const MOST_BYTES = 5_000_000;
const MOST_REDIRECTS = 20;
const REDIRECTS = [301, 302, 303, 307, 308];
/** A page that moves on after more seconds than this is there to be read, as one is that logs its reader out later. */
const LONGEST_REFRESH = 10;
const REFRESH = /^\s*(\d+)[\d.]*\s*[;,\s]\s*(?:url\s*=\s*)?(?:"([^"]*)|'([^']*)|(.+))/is;

export async function visit(address: string, timeout: number, options: Omit<ReadOptions, 'url'>): Promise<Page> {
  if (!/^https?:\/\//i.test(address)) throw new HookError('The url must start with http:// or https://.');
  if (!URL.canParse(address)) throw new HookError('The url is not a valid address.');
  const asked = new URL(address);
  const end = Date.now() + timeout;
  const visited = new Set<string>();
  let url = withoutLogin(asked);
  let cookies: CookieJar | undefined;

  for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
    visited.add(url.href);
    const response = await fetchPage(url, asked, cookies, end);
    const { status, statusText, headers } = response;
    let next = redirectOf(response, url);
    if (!next) {
      // An error page has none of the elements that `select` is meant for.
      const { lines, refresh } = await readBody(response, { ...options, url, ...(status >= 300 && { select: '' }) });
      next = status < 300 ? refreshOf(headers.refresh?.toString() ?? refresh, url) : undefined;
      if (!next || visited.has(next.href)) return { status, statusText, lines };
    }
    // Permission rules and guards have seen only the address that was asked for.
    if (!isSameSite(url, next))
      throw new HookError(`The page redirects to another site. To follow it, ask for that address: ${next}`);
    if (headers['set-cookie']) cookies = await keepCookies(cookies, headers['set-cookie'], url);
    url = next;
  }
  throw new HookError(`The page could not be fetched: it redirects more than ${MOST_REDIRECTS} times.`);
}

async function fetchPage(url: URL, login: URL, cookies: CookieJar | undefined, end: number): Promise<HttpResponse> {
  const withLogin = Object.assign(new URL(url), { username: login.username, password: login.password });
  const cookie = await cookies?.getCookieString(url.href);
  const headers = { Accept: '*/*', ...(cookie && { Cookie: cookie }) };
  try {
    return await request(withLogin, { headers, timeout: Math.max(end - Date.now(), 0), mostBytes: MOST_BYTES });
  } catch (error) {
    throw error instanceof HttpError ? new HookError(`The page could not be fetched: ${error.message}.`) : error;
  }
}

function redirectOf({ status, headers: { location } }: HttpResponse, url: URL): URL | undefined {
  if (!REDIRECTS.includes(status) || location === undefined) return undefined;
  // Each character of a header stands for one byte, which must go back to the server as it came.
  const escaped = location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const target = resolveLink(escaped, url);
  if (!target) throw new HookError('The page could not be fetched: it redirects to something that is no address.');
  return withoutLogin(target);
}

function refreshOf(refresh: string | undefined, url: URL): URL | undefined {
  const [, seconds, double, single, bare] = REFRESH.exec(refresh ?? '') ?? [];
  const target = Number(seconds) <= LONGEST_REFRESH ? resolveLink(double ?? single ?? bare, url) : undefined;
  return target && /^https?:$/.test(target.protocol) ? withoutLogin(target) : undefined;
}

/** The step from `http` to `https` stays on a site, and so does one to or from `www.`. The step back to `http` does not. */
export function isSameSite(from: URL, to: URL): boolean {
  const nameOf = ({ hostname }: URL): string => hostname.replace(/^www\./, '');
  if (nameOf(from) !== nameOf(to)) return false;
  return from.protocol === to.protocol ? from.port === to.port : to.protocol === 'https:';
}

/** The address as a server sees it, which is also without its fragment. */
function withoutLogin(url: URL): URL {
  return Object.assign(new URL(url), { username: '', password: '', hash: '' });
}

async function keepCookies(jar: CookieJar | undefined, headers: string[], url: URL): Promise<CookieJar> {
  const kept = jar ?? new (await import('tough-cookie')).CookieJar(undefined, { looseMode: true });
  for (const header of headers) await kept.setCookie(header, url.href, { ignoreError: true });
  return kept;
}
