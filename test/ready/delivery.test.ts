import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { PACKAGE, PATH, scratchFolder } from '../support/scratch.js';
import { startDiscord, startNtfy, startSlack } from './services.js';

async function deliver(hook, url, messages, root = scratchFolder()) {
  const reports = messages.map((message, index) => ({ id: `id${index}`, kind: 'report', message }));
  const { stdout, stderr } = await execa(join(PACKAGE, `examples/ready/hooks/${hook}.py`), ['deliver'], {
    cwd: root,
    env: { PATH, [`${hook.toUpperCase()}_URL`]: url },
    extendEnv: false,
    input: JSON.stringify({ reports }),
  });
  expect(stdout + stderr).not.toContain('secret-');
  return JSON.parse(stdout);
}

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
    expect(existsSync(join(root, 'data')) ? readdirSync(join(root, 'data')) : []).toEqual([]);
  });

  test('a run after a failure sends only what is left, half a character included', async () => {
    const service = await start();
    const root = scratchFolder();
    service.script.push(undefined, [503]);
    expect((await deliver(hook, service.url, ['one', 'two \ud83d'], root)).error).toMatch(/503.*again later/);
    expect(await deliver(hook, service.url, ['one', 'two \ud83d'], root)).toEqual({});
    expect(textsOf(service)).toEqual(['one', 'two ?']);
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
  await deliver('ntfy', `${ntfy.url.replace('//', '//me:secret-p%40ss@')}/?priority=4`, ['x'.repeat(4096)]);
  expect(ntfy.messages.map(({ headers, url }) => [headers.title, headers.authorization, url.search])).toEqual(
    [1, 2].map((part) => [`evolve report (${part}/2)`, `Basic ${btoa('me:secret-p@ss')}`, '?priority=4']),
  );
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
