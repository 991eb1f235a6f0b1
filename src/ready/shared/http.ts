/** The ready-made hooks' HTTP client. Node's own `fetch` heeds neither a proxy nor the system's certificates. */

import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { codeOf, messageOf } from '../../support/errors.js';
import { unpack } from './http-compression.js';
import { HttpError } from './http-error.js';
import { basicLogin, routeTo } from './http-route.js';

export { HttpError };

export interface HttpRequest {
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** The milliseconds for everything, from the look-up of the name to the body's last byte. */
  timeout: number;
  /** The limit for the answer's body, both as it is sent and when it is unpacked. */
  mostBytes: number;
}

export interface HttpResponse {
  status: number;
  statusText: string;
  /** The names are in lower case. */
  headers: IncomingHttpHeaders;
  /** This is whole, and unpacked. */
  body: Buffer;
}

/** Node's own quarter of a second for each of a name's addresses is too short for a distant server. */
const TIME_FOR_AN_ADDRESS = 2000;
const MOST_HEADER_BYTES = 256 * 1024;

/**
 * Makes one request, and follows no redirect. Any status is an answer. Without a whole answer it throws an
 * `HttpError`, whose message never has the URL's path, query or login, since those may be secrets.
 */
export async function request(address: string | URL, options: HttpRequest): Promise<HttpResponse> {
  const url = httpUrl(address);
  const abort = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const seconds = Number((options.timeout / 1000).toFixed(1));
    const error = new HttpError('timeout', `no whole answer came within ${seconds} s`);
    timer = setTimeout(() => reject(error), options.timeout);
  });
  try {
    return await Promise.race([exchange(url, options, abort.signal), late]);
  } finally {
    clearTimeout(timer);
    abort.abort();
  }
}

function httpUrl(address: string | URL): URL {
  const url = URL.canParse(String(address)) ? new URL(address) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new HttpError('address', 'the address is no URL that starts with http:// or https://');
}

async function exchange(url: URL, options: HttpRequest, signal: AbortSignal): Promise<HttpResponse> {
  const response = await send(url, options, signal).catch((error) => {
    throw error instanceof HttpError ? error : new HttpError('connection', reasonOf(error));
  });
  const { statusCode: status = 0, statusMessage: statusText = '', headers } = response;
  const sent = await readBody(response, options.mostBytes);
  return { status, statusText, headers, body: await unpack(sent, headers['content-encoding'], options.mostBytes) };
}

async function send(url: URL, options: HttpRequest, signal: AbortSignal): Promise<IncomingMessage> {
  const { method = 'GET', body } = options;
  const route = await routeTo(url, signal);
  const open = route.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
  const settings = {
    ...route,
    method,
    signal,
    // Of two names that differ only in case, the later one counts.
    headers: {
      Host: url.host,
      'User-Agent': 'opencode-evolve',
      'Accept-Encoding': 'gzip, deflate, br',
      Connection: 'close',
      ...(body !== undefined && { 'Content-Length': Buffer.byteLength(body) }),
      ...basicLogin('Authorization', url),
      ...route.headers,
      ...options.headers,
    },
    // Browsers forgive a small device its untidy headers. It is safe here, as a connection has only one request.
    insecureHTTPParser: true,
    maxHeaderSize: MOST_HEADER_BYTES,
    autoSelectFamilyAttemptTimeout: TIME_FOR_AN_ADDRESS,
  };
  return new Promise((resolve, reject) => {
    open(settings, resolve)
      .on('error', reject)
      // Otherwise a proxy's refusal would pass for the server's own answer.
      .on('proxyConnect', ({ statusCode, statusText }: { statusCode: number; statusText: string }) => {
        if (statusCode !== 200) reject(new HttpError('proxy', `the proxy answered ${statusCode} ${statusText}`.trim()));
      })
      .end(body);
  });
}

async function readBody(response: IncomingMessage, mostBytes: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of response) {
      size += chunk.length;
      if (size > mostBytes) throw HttpError.tooLarge(mostBytes);
      chunks.push(chunk);
    }
    if (response.complete) return Buffer.concat(chunks);
  } catch (error) {
    if (error instanceof HttpError) throw error;
  }
  throw new HttpError('broken', `the connection broke after ${size} bytes of the answer`);
}

function reasonOf(error: unknown): string {
  // When each of a name's addresses has failed, the error around their errors has no message.
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  const message = messageOf(cause).trim();
  const code = codeOf(cause);
  return code && !message.includes(code) ? `${message} (${code})` : message;
}
