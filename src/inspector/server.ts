import { timingSafeEqual } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { limits } from '../support/limits.js';
import type { Feed } from './feed.js';
import type { Message } from './messages.js';

/** This module runs from `dist/bundle/` or from `dist/inspector/`, and the page is beside both. */
const PAGE_FOLDER = new URL('../page/', import.meta.url);

const FILES = new Map([
  ['index.html', 'text/html'],
  ['main.js', 'text/javascript'],
  ['style.css', 'text/css'],
  ['charts.json', 'application/json'],
]);

const HEADERS = {
  'cache-control': 'no-store',
  // The URL holds the token, so the embedded Stately page must not be told it.
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-src https://stately.ai; frame-ancestors 'none'",
};

/** A browser opens at most six connections to one address, and needs one of them to load a further page. */
const STREAMS_PER_BROWSER = 5;

/** The open streams, the oldest first, each with its browser's name. */
type Streams = Map<ServerResponse, string | undefined>;

export interface Listening {
  port: number;
  close(): void;
}

/** Serves the page and its events, read-only, on loopback, to whoever has the token. */
export async function listen(feed: Feed, token: string, wantedPort: number): Promise<Listening> {
  const streams: Streams = new Map();
  const server: Server = createServer((request, response) => {
    const answer = (status: number, type: string): ServerResponse =>
      response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` });
    const refuse = (status: number, why: string): void => void answer(status, 'text/plain').end(why);
    const [, given = '', name] = (request.url ?? '').split('?')[0]?.split('/') ?? [];

    if (!isOwnOrigin(request, port())) return refuse(403, 'Open the URL that `opencode-evolve inspect` prints.');
    if (name === undefined || !isSame(given, token)) return refuse(403, 'Wrong token. Run `opencode-evolve inspect`.');
    if (request.method !== 'GET') return refuse(405, 'The inspector is read-only.');
    if (name === 'events') {
      const browser = request.headers['user-agent'];
      makeRoom(streams, browser);
      streams.set(response, browser);
      return stream(feed, answer(200, 'text/event-stream'), streams);
    }
    const file = name || 'index.html';
    const type = FILES.get(file);
    if (!type) return refuse(404, 'No such page.');
    readFile(new URL(file, PAGE_FOLDER)).then(
      (content) => answer(200, type).end(content),
      () => refuse(500, 'The package is incomplete. Build or install it again.'),
    );
  });
  const port = (): number => (server.address() as AddressInfo | null)?.port ?? 0;

  await new Promise<void>((resolve, reject) => server.on('error', reject).listen(wantedPort, '127.0.0.1', resolve));
  server.unref();
  return {
    port: port(),
    close() {
      for (const response of streams.keys()) response.destroy();
      server.close();
      server.closeAllConnections();
    },
  };
}

/** The newest page is the one that the reader looks at, so it is the oldest that gives way. */
function makeRoom(streams: Streams, browser: string | undefined): void {
  const all = [...streams.keys()];
  const alike = all.filter((response) => streams.get(response) === browser);
  const [oldest] = alike.length >= STREAMS_PER_BROWSER ? alike : all.length >= limits.viewers ? all : [];
  if (!oldest) return;
  streams.delete(oldest);
  // A page that does not read would never let its stream end.
  if (oldest.writableNeedDrain) oldest.destroy();
  else oldest.end(eventOf({ kind: 'displaced' }));
}

function eventOf(message: Message): string {
  return `data: ${JSON.stringify(message)}\n\n`;
}

/** A page that does not keep up is cut off. It reconnects, and starts from the present. */
function stream(feed: Feed, response: ServerResponse, streams: Streams): void {
  let unsent = 0;
  response.write('retry: 1000\n\n');
  const leave = feed.join((message) => {
    if (response.destroyed || !streams.has(response)) return;
    const text = eventOf(message);
    if (!response.write(text)) unsent += text.length;
    if (unsent > limits.viewerBacklog) response.destroy();
  });
  response
    .on('drain', () => {
      unsent = 0;
    })
    .on('error', () => {})
    .on('close', () => {
      leave();
      streams.delete(response);
    });
}

/** Keeps out other sites' pages, also those whose host name has been pointed at loopback (DNS rebinding). */
function isOwnOrigin({ headers: { host = '', origin } }: IncomingMessage, port: number): boolean {
  return (
    [`127.0.0.1:${port}`, `localhost:${port}`].includes(host) && (origin === undefined || origin === `http://${host}`)
  );
}

function isSame(given: string, token: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(token)];
  return a.length === b.length && timingSafeEqual(a, b);
}
