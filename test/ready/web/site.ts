import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, vi } from 'vitest';
import { HookError } from '../../../src/ready/shared/serve-hook.js';
import { webPage } from '../../../src/ready/web/web-page.js';

vi.stubEnv('no_proxy', '*');

/** A server on this machine. `serve` adds a page, or a function that answers, and gives its address. */
export async function startSite() {
  const pages = new Map();
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request.url);
    (pages.get(request.url) ?? (() => response.writeHead(404).end()))(response, request);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  afterAll(() => server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;

  function serve(answer, path = `/${pages.size}`) {
    const { status = 200, type, headers, body } = answer;
    const fixed = (response) =>
      response.writeHead(status, { ...(type && { 'Content-Type': type }), ...headers }).end(body);
    pages.set(path, typeof answer === 'function' ? answer : fixed);
    return origin + path;
  }
  return { origin, requests, serve };
}

/** What the tool answers, in this process. */
export async function page(url, { watch, ...args } = {}) {
  try {
    return await webPage({ args: { url, ...args }, watch });
  } catch (error) {
    if (error instanceof HookError) return { error: error.message };
    throw error;
  }
}
