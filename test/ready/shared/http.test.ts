import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { connect } from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { execa, execaSync } from 'execa';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { proxyFor } from '../../../src/ready/shared/http-route.js';
import { binaryOf } from '../../support/opencode.js';
import { PACKAGE, read, scratchFolder, writeFiles } from '../../support/scratch.js';

const packed = (name, data) => (response) => response.setHeader('Content-Encoding', name).end(data);
const raw = (text) => (response) => response.socket.end(text);
const PAGES = {
  '/gzip': packed('gzip', gzipSync('text')),
  '/br': packed('br', brotliCompressSync('text')),
  '/deflate': packed('deflate', deflateSync('text')),
  '/bare-deflate': packed('deflate', deflateRawSync('text')),
  '/twice': packed('gzip, BR', brotliCompressSync(gzipSync('text'))),
  '/not-packed': packed('UTF-8', 'text'),
  '/untidy': raw('HTTP/1.0 200 OK\nServer: a\x01b\n\ntext'),
  '/half-gzip': packed('gzip', gzipSync('text').subarray(0, 14)),
  '/short': raw('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\ntext'),
  '/short-chunks': raw('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\ntext\r\n'),
  '/large': (response) => response.end('a'.repeat(1001)),
  '/large-gzip': packed('gzip', gzipSync('a'.repeat(1001))),
  '/silent': () => {},
  '/drip': (response) => {
    const timer = setInterval(() => response.write('a'), 20);
    response.on('close', () => clearInterval(timer));
  },
  '/moved': (response) => response.writeHead(302, { Location: '/gzip' }).end(),
};

async function answer(request, response) {
  if (PAGES[request.url]) return PAGES[request.url](response);
  const { authorization, 'proxy-authorization': proxyLogin } = request.headers;
  const body = Buffer.concat(await request.toArray()).toString();
  response.end([request.method, request.url, authorization, proxyLogin, body].filter(Boolean).join(' '));
}

const servers = [];
const tunnels = [];
let folder, site, secureSite, misnamedSite, proxy, secureProxy;

async function listen(server) {
  servers.push(server);
  server.on('connect', (request, socket) => {
    socket.on('error', () => {});
    if (request.headers['proxy-authorization'] !== `Basic ${btoa('me:p@ss')}`)
      return socket.end('HTTP/1.1 407 Who\r\n\r\n');
    tunnels.push(request.url);
    const onward = connect(request.url.split(':')[1], '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    socket.pipe(onward.on('error', () => {})).pipe(socket);
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  return `127.0.0.1:${server.address().port}`;
}

function certificateFor(name, file) {
  const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${file}.key`];
  const names = ['-subj', `/CN=${file}`, '-addext', `subjectAltName=${name}`];
  execaSync('openssl', ['req', '-x509', ...key, ...names, '-out', `${file}.pem`], { cwd: folder });
  return { key: read(folder, `${file}.key`), cert: read(folder, `${file}.pem`) };
}

beforeAll(async () => {
  folder = scratchFolder();
  const [own, other] = [certificateFor('IP:127.0.0.1', 'own'), certificateFor('DNS:localhost', 'other')];
  writeFiles(folder, { 'both.pem': `# Ours\n${own.cert}${other.cert}`, 'hashed/0123abcd.0': own.cert });
  [site, proxy] = [await listen(createServer(answer)), await listen(createServer(answer))];
  secureSite = await listen(createSecureServer(own, answer));
  secureProxy = await listen(createSecureServer(own, answer));
  misnamedSite = await listen(createSecureServer(other, answer));
  const contents = `import { request } from './src/ready/shared/http.js';
    const outcomes = JSON.parse(process.argv[2]).map(([url, options]) =>
      request(url, { timeout: 20000, mostBytes: 1000, ...options }).then(
        ({ status, body }) => status + ' ' + body, ({ kind, message }) => kind + ': ' + message));
    Promise.all(outcomes).then((all) => console.log(JSON.stringify(all)));`;
  // It is split as the build splits it, since that changes what a late import gives.
  buildSync({
    ...{ stdin: { contents, resolveDir: PACKAGE }, outdir: folder, outExtension: { '.js': '.mjs' } },
    ...{ bundle: true, splitting: true, format: 'esm', platform: 'node' },
    banner: { js: "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);" },
  });
});
afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});
afterEach(() => vi.unstubAllEnvs());

describe.each([
  ['Node', process.execPath],
  ["opencode's Bun", binaryOf(1)],
])('under %s', (_, binary) => {
  async function ask(variables, ...requests) {
    const list = JSON.stringify(requests.map((each) => [each].flat()));
    const env = { BUN_BE_BUN: '1', ...variables };
    return JSON.parse((await execa(binary, ['stdin.mjs', list], { cwd: folder, env, extendEnv: false })).stdout);
  }

  test('an answer is whole and unpacked, or else an error says why not', async () => {
    const expected = {
      '/gzip': '200 text',
      '/br': '200 text',
      '/deflate': '200 text',
      '/bare-deflate': '200 text',
      '/twice': '200 text',
      '/not-packed': '200 text',
      '/untidy': '200 text',
      '/moved': '302 ',
      '/half-gzip': expect.stringMatching(/^broken: the answer could not be unpacked/),
      '/short': expect.stringMatching(/^broken: the connection broke/),
      '/short-chunks': expect.stringMatching(/^broken: the connection broke/),
      '/large': 'size: the answer is over the limit of 1000 bytes',
      '/large-gzip': 'size: the answer is over the limit of 1000 bytes',
      '/silent': 'timeout: no whole answer came within 0.3 s',
      '/drip': 'timeout: no whole answer came within 0.3 s',
    };
    const paths = Object.keys(expected);
    const requests = paths.map((path) => [`http://${site}${path}`, /silent|drip/.test(path) ? { timeout: 300 } : {}]);
    const outcomes = await ask({}, ...requests);
    expect(Object.fromEntries(paths.map((path, index) => [path, outcomes[index]]))).toEqual(expected);
  });

  test('a login and a body are sent, and no error has a secret', async () => {
    const closed = await listen(createServer());
    servers.pop().close();
    const post = [`http://:t%C3%B6k@${site}/a?b`, { method: 'POST', body: 'é' }];
    expect(await ask({}, post, `http://me:secret@${closed}/secret`, 'secret', `https://${secureSite}/secret`)).toEqual([
      `200 POST /a?b Basic ${Buffer.from(':tök').toString('base64')} é`,
      `connection: connect ECONNREFUSED ${closed}`,
      'address: the address is no URL that starts with http:// or https://',
      expect.stringMatching(/^connection: self.signed certificate \(\w+\)$/),
    ]);
  });

  test.each([{ SSL_CERT_FILE: 'both.pem' }, { SSL_CERT_DIR: 'missing:hashed' }, { NODE_EXTRA_CA_CERTS: 'both.pem' }])(
    '%o is trusted, for the name in the certificate',
    async (env) => {
      const outcomes = await ask(env, `https://${secureSite}/`, `https://${misnamedSite}/`);
      expect(outcomes).toEqual(['200 GET /', expect.stringMatching(/^connection: .*certificate/)]);
    },
  );

  test.each(['http', 'https'])('an %s proxy is handed a plain request, and tunnels a secure one', async (scheme) => {
    const address = scheme === 'http' ? `me:p%40ss@${proxy}` : `https://me:p%40ss@${secureProxy}`;
    const env = { HTTP_PROXY: address, https_proxy: address, SSL_CERT_FILE: 'both.pem' };
    tunnels.length = 0;
    expect(await ask(env, `http://${site}//a`, `https://${secureSite}/`, `https://${misnamedSite}/`)).toEqual([
      `200 GET http://${site}//a Basic ${btoa('me:p@ss')}`,
      '200 GET /',
      expect.stringMatching(/^connection: .*certificate/),
    ]);
    expect(tunnels.sort()).toEqual([secureSite, misnamedSite].sort());
  });

  test("NO_PROXY goes round the proxy, and a proxy's refusal is no answer", async () => {
    const env = { http_proxy: `http://${proxy}`, HTTPS_PROXY: `http://${proxy}`, NO_PROXY: site };
    expect(await ask(env, `http://${site}/`, `https://${secureSite}/`)).toEqual([
      '200 GET /',
      'proxy: the proxy answered 407 Who',
    ]);
  });
});

function proxyWith(env, url) {
  for (const name of Object.keys(process.env)) if (/_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  return proxyFor(new URL(url))?.origin;
}

test.each([
  [{ https_proxy: 'a:1', HTTPS_PROXY: 'b:1' }, 'http://a:1'],
  [{ https_proxy: '', HTTPS_PROXY: 'b:1' }, undefined],
  [{ http_proxy: 'a:1', ALL_PROXY: 'socks5://a:1' }, undefined],
])('with %o the proxy for https is %s', (env, expected) => {
  expect(proxyWith(env, 'https://example.com')).toBe(expected);
});

test.each([
  ['*', 'example.com', true],
  ['a.org, Example.com', 'www.example.com', true],
  ['.example.com', 'example.com', true],
  ['*.example.com', 'a.example.com:8', true],
  ['example.com:8', 'example.com:8', true],
  ['::1', '[::1]:8', true],
  ['example.com:8', 'example.com', false],
  ['example.com,', 'notexample.com', false],
])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, host, isExempt) => {
  expect(proxyWith({ https_proxy: 'a:1', NO_PROXY }, `https://${host}`)).toBe(isExempt ? undefined : 'http://a:1');
});

test('a proxy of another kind is refused, not gone round', () => {
  expect(() => proxyWith({ https_proxy: 'socks5://a:1' }, 'https://example.com')).toThrow('HTTPS_PROXY must be');
});
