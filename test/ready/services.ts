import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

const OTHER_FIELDS_OF_A_PUSH = 700;

/**
 * A server on loopback that stands in for a service. `judge` gives `[status, body, headers]` for a request.
 * `messages` holds the requests that it took, and `refused` the status of each other one.
 * `script` holds replies that go before the judge's, where `undefined` leaves a request to the judge.
 */
async function standIn(path, judge) {
  const service = { messages: [], refused: [], script: [] };
  const server = createServer(async (incoming, response) => {
    const { method, headers } = incoming;
    const url = new URL(incoming.url, service.url);
    const request = { method, headers, url, bytes: await buffer(incoming), time: Date.now() };
    const isKnown = method === 'POST' && url.pathname === path;
    const [status, body = '', replyHeaders] =
      service.script.shift() ?? (isKnown ? judge(request, service) : [method === 'GET' ? 200 : 404]);
    if (isKnown && status < 300) service.messages.push(request);
    else service.refused.push(status);
    response.writeHead(status, replyHeaders).end(typeof body === 'string' ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  service.url = `http://127.0.0.1:${server.address().port}${path}`;
  return service;
}

/** An ntfy without attachments, which is what a message of 4,096 bytes or of broken UTF-8 would become. `pushed` is the size of its push to Android. */
export const startNtfy = () =>
  standIn('/secret-topic', (request) => {
    request.text = request.bytes.toString();
    request.title = request.headers.title.replace(/^=\?UTF-8\?B\?(.*)\?=$/, (_, data) => Buffer.from(data, 'base64'));
    const inGosJson = JSON.stringify([request.title, request.text]).replace(/[<>&]/g, '\\u0000');
    request.pushed = 2 * Buffer.byteLength(inGosJson) + OTHER_FIELDS_OF_A_PUSH;
    const isMessage = request.bytes.length < 4096 && Buffer.from(request.text).equals(request.bytes);
    return isMessage ? [200, { event: 'message' }] : [400, { error: 'attachments not allowed' }];
  });

/** Slack takes a message a second, and splits one of more than 4,000 characters. */
export const startSlack = () =>
  standIn('/services/T0/B0/secret-token', (request, { messages }) => {
    const { text, link_names } = JSON.parse(request.bytes);
    if (request.time - (messages.at(-1)?.time ?? 0) < 950) return [429, 'rate_limited', { 'retry-after': '1' }];
    if (!text?.trim() || text.length > 4000) return [400, 'invalid_payload'];
    request.pings = link_names || /<[!@]|@(here|channel|everyone)/.test(text);
    request.text = text.replace(/&(lt|gt|amp);|\u200b/g, (_, name) => ({ lt: '<', gt: '>', amp: '&' })[name] ?? '');
    return [200, 'ok'];
  });

/** Discord takes 2,000 characters, and announces its rate in headers. Here that is three messages in two seconds. */
export function startDiscord() {
  let window = { ends: 0, left: 0 };
  return standIn('/api/webhooks/1/secret-token', (request) => {
    const { content, allowed_mentions } = JSON.parse(request.bytes);
    if (!request.headers['user-agent'].startsWith('DiscordBot (')) return [403];
    if (request.time >= window.ends) window = { ends: request.time + 2000, left: 3 };
    const wait = (window.ends - request.time) / 1000;
    if (window.left === 0) return [429, { retry_after: wait }];
    if (!content?.trim() || content.length > 2000) return [400, { message: 'Invalid Form Body' }];
    request.pings = allowed_mentions?.parse?.length !== 0;
    request.text = content;
    return [200, {}, { 'x-ratelimit-remaining': --window.left, 'x-ratelimit-reset-after': wait }];
  });
}
