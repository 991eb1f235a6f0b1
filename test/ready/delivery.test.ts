import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { PACKAGE, PATH, scratchFolder } from '../support/scratch.js';
import { runReady } from './ready-hook.js';
import { startDiscord, startNtfy, startSlack } from './services.js';

const reportsOf = (messages) =>
  messages.map((each, index) => ({ id: `id${index}`, kind: 'report', ...(each.message ? each : { message: each }) }));

async function deliver(hook, url, messages, root = scratchFolder()) {
  const env = { [`${hook.toUpperCase()}_URL`]: url };
  const answer = await runReady(hook, 'deliver', { reports: reportsOf(messages) }, { root, env });
  expect(JSON.stringify(answer)).not.toContain('secret-');
  return answer;
}

/** Runs the copy that the release at 3a4fc30 shipped. */
function deliverInPython(hook, url, messages, root) {
  return execa('python3', [join(PACKAGE, `test/fixtures/format-3/hooks/${hook}.py`), 'deliver'], {
    cwd: root,
    env: { PATH, [`${hook.toUpperCase()}_URL`]: url },
    extendEnv: false,
    input: JSON.stringify({ reports: reportsOf(messages) }),
  });
}

const dataIn = (root) => (existsSync(join(root, 'data')) ? readdirSync(join(root, 'data')) : []);
const textsOf = ({ messages }) => messages.map(({ text }) => text.replace(/^evolve report.*\n/, ''));

describe.each([
  ['ntfy', 'ntfy', startNtfy],
  ['Slack', 'webhook', startSlack],
  ['Discord', 'webhook', startDiscord],
])('%s', (_, hook, start) => {
  test('long reports arrive whole, in order and within the limits, and ping nobody', async () => {
    const service = await start();
    const reports = [`x${'😀'.repeat(2100)}`, `<!channel> <@U1> @everyone ${'é&\n'.repeat(1100)}`];
    const root = scratchFolder();
    expect(await deliver(hook, service.url, reports, root)).toEqual({});
    expect(textsOf(service).join('')).toBe(reports.join(''));
    expect(service.refused).toEqual([]);
    expect(service.messages.filter(({ pings }) => pings)).toEqual([]);
    expect(dataIn(root)).toEqual([]);
    expect(service.messages.filter(({ pushed }) => pushed > 4000)).toEqual([]);
  });

  test('a run after a failure sends only what is left, half a character included', async () => {
    const service = await start();
    const root = scratchFolder();
    service.script.push(undefined, [503]);
    expect((await deliver(hook, service.url, ['one', 'two \ud83d'], root)).error).toMatch(/503.*again later/);
    expect(await deliver(hook, service.url, ['one', 'two \ud83d'], root)).toEqual({});
    expect(textsOf(service)).toEqual(['one', 'two \ufffd']);
  });

  test('it goes on where the Python copy has stopped, in the middle of a report', async () => {
    const service = await start();
    const root = scratchFolder();
    const reports = ['one', Array.from({ length: 450 }, (_, line) => `é😀 & ${line}\n`).join('')];
    service.script.push(undefined, undefined, [503]);
    expect((await deliverInPython(hook, service.url, reports, root)).stdout).toContain('503');
    service.script.push([503]);
    expect((await deliver(hook, service.url, reports, root)).error).toContain('503');
    expect(await deliver(hook, service.url, reports, root)).toEqual({});
    expect(textsOf(service).join('')).toBe(reports.join(''));
    expect(dataIn(root)).toEqual([]);
  });

  test("an answer of 200 that is not the service's own is a failure", async () => {
    const service = await start();
    for (const page of ['<!DOCTYPE html><title>Log in</title>', 'Please log in.']) {
      service.script.push([200, page, { 'content-type': 'text/html' }]);
      expect((await deliver(hook, service.url, ['one'])).error).toMatch(/has not confirmed/);
    }
  });

  test("a refusal has the service's reason, without the secret", async () => {
    const service = await start();
    const path = new URL(service.url).pathname;
    service.script.push([403, { [hook === 'ntfy' ? 'error' : 'message']: `${path} is closed` }]);
    expect((await deliver(hook, service.url, ['one'])).error).toMatch(/answered 403: .* is closed\. Check/);
  });

  test('the title names the job, which can ping nobody and open no link', async () => {
    const service = await start();
    await deliver(hook, service.url, [
      { message: 'a', job: 'väder_1' },
      { message: 'b', job: '<!here>\n[x](https://a.example)' },
    ]);
    const titles = service.messages.map(({ title, text }) => title ?? text.split('\n')[0]);
    expect(titles).toEqual([
      'evolve: väder_1',
      expect.stringMatching(hook === 'ntfy' ? /here.*example/ : /^[^<\]]+example\)$/),
    ]);
  });

  test('a wrong URL or a redirect is an error that names the variable, and not its value', async () => {
    const service = await start();
    service.script.push([302, '', { location: '/' }]);
    const { url } = service;
    for (const wrong of [url, `${url}x`, '', url.slice(7), `${url} x`, new URL(url).origin])
      expect((await deliver(hook, wrong, ['one'])).error).toContain(`${hook.toUpperCase()}_URL`);
    expect(service.messages).toEqual([]);
  });
});

test('ntfy numbers the parts of a report, and takes a login from the URL', async () => {
  const ntfy = await startNtfy();
  await deliver('ntfy', `${ntfy.url.replace('//', '//me:secret-p%40ss@')}/?priority=4`, ['x'.repeat(3000)]);
  expect(ntfy.messages.map(({ headers, url }) => [headers.title, headers.authorization, url.search])).toEqual(
    [1, 2, 3].map((part) => [`evolve report (${part}/3)`, `Basic ${btoa('me:secret-p@ss')}`, '?priority=4']),
  );
});

test("ntfy's reason for a 429 is in the error", async () => {
  const ntfy = await startNtfy();
  ntfy.script.push([429, { code: 42908, http: 429, error: 'limit reached: daily message quota reached' }]);
  expect((await deliver('ntfy', ntfy.url, ['one'])).error).toContain('daily message quota reached');
});

test("another service that takes Slack's format may answer anything but a web page or a no", async () => {
  const service = await startSlack();
  const url = new URL('/hooks/secret-token', service.url).href;
  service.script.push([200, '<html><form>'], [200, { success: false }], [204]);
  for (const answer of [{ error: expect.any(String) }, { error: expect.any(String) }, {}])
    expect(await deliver('webhook', url, ['one'])).toEqual(answer);
});

test('webhook waits as long as a 429 says, across runs too', async () => {
  const discord = await startDiscord();
  const root = scratchFolder();
  const started = Date.now();
  discord.script.push([429, { retry_after: 1.5 }], undefined, [429, '', { 'retry-after': '600' }]);
  for (const _ of [1, 2]) {
    const { error } = await deliver('webhook', `${discord.url}/slack?thread_id=7`, ['one', 'two'], root);
    expect(error).toMatch(/limits the rate/);
  }
  expect(textsOf(discord)).toEqual(['one']);
  expect(discord.refused).toEqual([429, 429]);
  expect(discord.messages[0].time - started).toBeGreaterThan(1500);
  expect(discord.messages[0].url.search).toBe('?thread_id=7&wait=true');
});
