import { expect, test } from 'vitest';
import { isSameSite, visit } from '../../../src/ready/web/visit.js';
import { page, startSite } from './site.js';

const { serve, origin } = await startSite();
const other = await startSite();
const target = serve({ body: 'arrived' }, '/caf%C3%A9');
const html = (body) => ({ type: 'text/html', body });
const redirect = (Location, headers) => ({ status: 302, headers: { Location, ...headers } });
const WAYS = {
  'a redirect': redirect,
  'a meta refresh': (url) => html(`<META http-equiv=Refresh content="0; URL='${url}'">Wait`),
  'a Refresh header': (url) => ({ headers: { Refresh: `1;url=${url}` } }),
};

test.each(Object.entries(WAYS))('%s is followed within the site, and not beyond it', async (_, way) => {
  expect(await page(serve(way(target)))).toEqual({ result: 'arrived' });
  const { error } = await page(serve(way(serve(redirect(`${other.origin}/a?b`)))));
  expect(error).toBe(`The page redirects to another site. To follow it, ask for that address: ${other.origin}/a?b`);
  expect((await page(serve(way(other.origin)))).error).toContain('another site');
  expect(other.requests).toEqual([]);
});

test.each([
  ['http://a.org', 'https://a.org', true],
  ['http://a.org', 'https://www.a.org', true],
  ['https://www.a.org', 'https://a.org:443', true],
  ['https://a.org', 'http://a.org', false],
  ['https://a.org', 'https://a.org:8443', false],
  ['https://a.org', 'https://b.a.org', false],
  ['https://a.org', 'https://a.org.b.org', false],
  ['https://a.org', 'ftp://a.org', false],
])('%s and %s are one site: %s', (from, to, isSame) => {
  expect(isSameSite(new URL(from), new URL(to))).toBe(isSame);
});

test.each([
  '<meta http-equiv=refresh content=5>',
  '<meta http-equiv=refresh content="5; url=?">',
  '<meta http-equiv=refresh content="600; url=/logout">',
  '<noscript><meta http-equiv=refresh content="0; url=/enable"></noscript>',
])('%s leaves the reader on the page', async (meta) => {
  expect(await page(serve(html(`${meta}here`), '/stay').replace(/$/, '#top'))).toEqual({ result: 'here' });
});

test('an address with accents is followed, from the model and from a header', async () => {
  expect(await page(`${origin}/café`)).toEqual({ result: 'arrived' });
  const raw = (response) => response.socket.end('HTTP/1.1 301 Moved\r\nLocation: /café\r\n\r\n');
  expect(await page(serve(raw))).toEqual({ result: 'arrived' });
});

test('a cookie is sent back, to the paths that it is for', async () => {
  const cookies = ['a=1', 'b=2; Path=/other', 'c=3; Max-Age=0', 'd=4; Domain=example.com'];
  const url = serve((response, { headers: { cookie }, url }) =>
    cookie ? response.end(cookie) : response.writeHead(302, { Location: url, 'Set-Cookie': cookies }).end(),
  );
  expect(await page(url)).toEqual({ result: 'a=1' });
});

test('a login lasts through a redirect, and is in no link', async () => {
  const inner = serve((response, { headers }) => response.end(`<html><a href=/a>${headers.authorization}</a>`));
  const url = serve(redirect(inner)).replace('//', '//me:p%40ss@');
  expect(await page(url, { links: true })).toEqual({ result: `Basic ${btoa('me:p@ss')} <${origin}/a>` });
});

test.each([
  [
    { status: 503, type: 'application/json', body: '{"db":"down"}' },
    'The site answered 503 Service Unavailable:\ndb: "down"',
  ],
  [{ status: 404, ...html('<h1>Gone</h1>') }, 'The site answered 404 Not Found:\nGone'],
  [{ status: 302 }, 'The site answered 302 Found.'],
  [redirect(''), 'The page could not be fetched: it redirects more than 20 times.'],
  [{ body: 'a'.repeat(5_000_001) }, 'The page could not be fetched: the answer is over the limit of 5 MB.'],
  [
    (response) => response.socket.end('HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n'),
    'The page could not be fetched: the connection broke after 0 bytes of the answer.',
  ],
])('failure %# says what happened, whatever narrows the text', async (answer, error) => {
  expect(await page(serve(answer), { select: '#price', match: 'price' })).toEqual({ error });
});

test('redirects that are each in time share one limit', async () => {
  const url = serve((response, { url }) => setTimeout(() => response.writeHead(302, { Location: url }).end(), 60));
  await expect(visit(url, 200, { deadline: Date.now() + 9000 })).rejects.toThrow('no whole answer came');
});

test.each(['file:///notes.md', 'notes.md', 'http://'])('%s is refused', async (url) => {
  expect((await page(url)).error).toMatch(/^The url/);
});
