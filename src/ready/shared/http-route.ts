/** Where a request connects to: the server, or the proxy that the environment names. */

import type { RequestOptions } from 'node:https';
import { unescape as decodePercents } from 'node:querystring';
import { HttpError } from './http-error.js';

type Route = Omit<RequestOptions, 'headers'> & { headers?: Record<string, string> };

export async function routeTo(url: URL, signal: AbortSignal): Promise<Route> {
  const proxy = proxyFor(url);
  const path = url.pathname + url.search;
  if (!proxy) return { ...(await connectionTo(url)), path };
  // Proxies often allow tunnels only to port 443, so a plain request is handed over as it is.
  if (url.protocol === 'http:') {
    const headers = basicLogin('Proxy-Authorization', proxy);
    return { ...(await connectionTo(proxy)), path: url.origin + path, headers };
  }
  // Of a CommonJS package that is loaded late, a bundle has only the default export.
  const { HttpsProxyAgent } = (await import('https-proxy-agent')).default;
  const { ca } = await connectionTo(proxy);
  const headers = basicLogin('Proxy-Authorization', proxy);
  return { ...(await connectionTo(url)), path, agent: new HttpsProxyAgent(proxy.origin, { ca, headers, signal }) };
}

/** The login in a URL as a header, or no header. */
export function basicLogin(header: string, { username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  return { [header]: `Basic ${Buffer.from(decodePercents(`${username}:${password}`)).toString('base64')}` };
}

async function connectionTo(url: URL): Promise<Route> {
  const { protocol } = url;
  const host = bareHost(url);
  const connection = { protocol, host, port: portOf(url), agent: false };
  if (protocol === 'http:') return connection;
  const { checkServerIdentity } = await import('node:tls');
  const { trustedCertificates } = await import('./http-certificates.js');
  return {
    ...connection,
    ca: trustedCertificates(),
    // In a tunnel to an IP address, the certificate would be checked against the proxy's name.
    checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate),
  };
}

/**
 * This reads the variables as Python and curl do, since hooks in those are given the same ones. The libraries for Node
 * differ: they take `example.com` in `NO_PROXY` to leave out its subdomains, or a proxy with no scheme to speak TLS.
 */
export function proxyFor(url: URL): URL | undefined {
  const name = url.protocol === 'https:' ? 'https_proxy' : 'http_proxy';
  const value = variable(name);
  if (!value || isExempt(url)) return undefined;
  const address = value.includes('://') ? value : `http://${value}`;
  if (/^https?:/i.test(address) && URL.canParse(address)) return new URL(address);
  throw new HttpError('proxy', `${name.toUpperCase()} must be the address of an http:// or https:// proxy`);
}

function isExempt(url: URL): boolean {
  const hosts = [url.hostname, bareHost(url), `${url.hostname}:${portOf(url)}`];
  const entries = variable('no_proxy')
    .toLowerCase()
    .split(/[\s,]+/);
  return entries
    .map((entry) => entry.replace(/^\*?\.+/, ''))
    .some((entry) => entry === '*' || (entry && hosts.some((host) => `.${host}`.endsWith(`.${entry}`))));
}

/** The name in lower case wins, even when its value is empty. */
function variable(name: string): string {
  const spelling = name in process.env ? name : Object.keys(process.env).find((key) => key.toLowerCase() === name);
  return process.env[spelling ?? name]?.trim() ?? '';
}

/** An IPv6 address is given without its brackets. */
function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '');
}

function portOf(url: URL): number {
  return Number(url.port || (url.protocol === 'https:' ? 443 : 80));
}
