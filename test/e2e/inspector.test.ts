import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { get, request } from 'node:http';
import { connect, createServer } from 'node:net';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createMachine } from 'xstate';
import { CHARTS } from '../../src/inspector/charts.js';
import { outlineOf } from '../inspector/outline.js';
import { litIsInView, SCREENS, textFaults } from '../inspector/page-checks.js';
import { launchBrowser } from '../support/browser.js';
import { cli } from '../support/cli.js';
import { majorsOr } from '../support/opencode.js';
import { alertsOf, shellHook, until, writeFiles } from '../support/scratch.js';
import { helloWorkspace, startWorld } from '../support/world.js';

const MARKUP = '<img src=x onerror=alert(1)>';
/** Speaks the hosted page's protocol: it says that it is connected, and then takes events by postMessage. */
const STATELY_STAND_IN = `<script>
  window.received = [];
  addEventListener('message', ({ data }) => received.push(data));
  parent.postMessage({ type: '@statelyai.connected' }, '*');
</script>`;

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

describe.each(majorsOr(2))('the inspector on opencode %i', (major) => {
  let world;
  let url;
  let page;
  let streamed = '';
  const requested = [];
  const problems = [];
  const settings = {
    inspect: 0,
    heartbeat_ms: 0,
    heartbeat_cleanup: 'new',
    heartbeat_cleanup_count: 2,
    heartbeat_daily_tokens: 100_000,
  };
  const configure = (changes) => writeFiles(world.root, { 'config/evolve.jsonc': { ...settings, ...changes } });
  const lit = (card) => card.locator('.across .active').evaluateAll((nodes) => nodes.map((node) => node.dataset.step));
  const cardOf = (hasText) => page.locator('.card', { hasText }).first();
  const shows = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();

  beforeAll(async () => {
    const files = {
      [`hooks/${MARKUP}`]: shellHook({
        heartbeat: { user: 'SECRET wake' },
        idle: { log: 'SECRET log' },
        tool_after: 'echo SECRET stderr >&2; exit 1',
      }),
    };
    world = await startWorld(major, { root: helloWorkspace(), files, settings: { ...settings, inspect: null } });
    await world.opencode.load();
  });
  afterAll(() => world.stop());

  test('is off until it is set, and a busy port is reported and harms nothing', async () => {
    expect(await cli(world.root, ['inspect', '--print'])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('"inspect": 0'),
    });
    expect(existsSync(join(world.root, 'state/evolve/inspector'))).toBe(false);

    const taken = createServer().listen(0, '127.0.0.1');
    await once(taken, 'listening');
    configure({ inspect: taken.address().port });
    await until(() => alertsOf(world.root).some((alert) => alert.includes('is in use')));
    taken.close();
    expect(await world.use(await world.opencode.session(), ['hello_note_list'])).toEqual(['There are no notes.']);

    configure({});
    url = await until(async () => (await cli(world.root, ['inspect', '--print'])).stdout);
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{48}\/$/);
  });

  test('wants the token, its own Host and Origin, and GET', async () => {
    const status = async (target, options) => {
      const [response] = await once(request(target, options).end(), 'response');
      response.resume();
      return response.statusCode;
    };
    const { origin, port } = new URL(url);
    expect(await status(url)).toBe(200);
    expect(await status(`${origin}/`)).toBe(403);
    expect(await status(`${origin}/${'0'.repeat(48)}/events`)).toBe(403);
    expect(await status(url, { headers: { host: `example.test:${port}` } })).toBe(403);
    expect(await status(`${url}events`, { headers: { origin: 'https://example.test' } })).toBe(403);
    expect(await status(url, { method: 'POST' })).toBe(405);
    expect(await status(`${url}..%2f..%2fpackage.json`)).toBe(404);
  });

  test("lights a session's state, live, and shows hook runs as text", async () => {
    get(`${url}events`, (response) => {
      response
        .on('error', () => {})
        .on('data', (chunk) => {
          streamed += chunk;
        });
    });
    // This one never reads.
    const { host, port, pathname } = new URL(url);
    connect(Number(port), '127.0.0.1')
      .on('error', () => {})
      .pause()
      .unref()
      .write(`GET ${pathname}events HTTP/1.1\r\nHost: ${host}\r\n\r\n`);

    page = await browser.newPage({ viewport: SCREENS[0] });
    page.on('request', (each) => requested.push(each.url()));
    page.on('pageerror', (error) => problems.push(error));
    await page.route('https://stately.ai/**', (route) =>
      route.fulfill({ contentType: 'text/html', body: STATELY_STAND_IN }),
    );
    await page.goto(url);

    const session = await world.opencode.session({ agent: 'evolve' });
    let answer;
    const held = new Promise((resolve) => {
      answer = resolve;
    });
    world.model.on(
      'SECRET question',
      { call: ['hello_note_write', { name: 'a.md', content: 'SECRET note' }] },
      () => held,
    );
    const turn = session.say('SECRET question');
    const name = new RegExp(`evolve in ${basename(world.directory)}, \\d\\d:\\d\\d`);
    await until(() => world.model.chats(session.id).length === 2);
    await shows('#now', name);
    await until(async () => (await lit(cardOf(name))).join() === 'respond');
    await cardOf(name).click();
    await until(() => page.evaluate(litIsInView, 'live.turn.working.responding.following'));
    answer('SECRET answer');
    await turn;
    await until(() => page.evaluate(litIsInView, 'live.turn.resting.quiet'));
    await page.goBack();
    await shows('#timeline .turn', /ended.*hello.py mutate_request.*hello.py execute_tool[\d.]+ m?s.*\d+ transitions/);
    await shows('.turn .run.bad', `${MARKUP} tool_after`);
    await shows('#now', `${MARKUP} failed at tool_after`);
    expect(await page.locator('#timeline .turn', { hasText: name }).count()).toBe(1);
    expect(await page.locator('img').count()).toBe(0);
  });

  test('shows an edit, and the heartbeat with its counters and a cleanup', async () => {
    const edit = { hook: 'hello.py', oldString: 'import json', newString: 'import json  # SECRET edit' };
    await world.use(await world.opencode.session(), ['evolve_hook_edit', edit]);
    await until(async () => (await lit(cardOf('hooks/hello.py'))).includes('probation'));
    await shows('#timeline .edit', /hooks\/hello.py\s*probation.*validate\s[\d.]+\sm?s.*hello.py discover/);

    // Three beats answer, and all after them fail.
    let beats = 0;
    world.model.on('[heartbeat]', () =>
      ++beats > 3 ? { status: 400 } : { text: 'SECRET beat', tokens: 1010 * beats },
    );
    configure({ heartbeat_ms: 100 });
    await shows('#health', 'Failing');
    configure({ heartbeat_ms: 1_200_000 });
    await shows('#next', /in \d+ min/);
    await shows('#budget', /6% used.*6.06K of 100K/);
    // A beat is put off while a session is still busy, as the last one may be on a loaded machine.
    const columns = (await page.locator('.column').allTextContents()).filter((text) => text !== 'put off');
    expect(columns.slice(0, 4)).toEqual(['1K', '2.01K', '3.02K▲', 'failed']);
    await shows('#legend', '▲ cleanup: new');
    await shows('#timeline .beat', /ok.*cleanup:\snew.*hello.py heartbeat/);
    await shows('#timeline .beat', /failed.*hello.py heartbeat/);
    await shows('.card[data-chart=session] .badge', 'heartbeat');
    expect(await page.locator('#timeline .turn', { hasText: 'heartbeat' }).count()).toBe(0);
    await cli(world.root, ['pause']);
    await shows('#health', 'Paused');
    await shows('#next', 'None');
    await cli(world.root, ['resume']);
    await shows('#next', /in \d+ min/);
    for (const screen of SCREENS.toReversed()) {
      await page.setViewportSize(screen);
      expect(await page.evaluate(textFaults)).toEqual([]);
    }
  });

  test('shows a job in the overview, and its watch, run and session as one item', async () => {
    configure({ jobs: true });
    writeFiles(world.root, { 'jobs/look.md': '---\nwhen: daily 3am\nwatch: hello_note_list\n---\nSECRET task\n' });
    await shows('#jobs li', /look.*daily 3am.*next.*has not run yet/);
    await cli(world.root, ['beat', '--job', 'look']);
    await shows('#timeline .job', /look\s*ok.*hello.py execute_tool.*hello.py mutate_request/);
    await shows('.card[data-chart=run]', 'Run of the job look');
    await shows('.card[data-chart=session] .badge', 'job look');
    await cli(world.root, ['beat', '--job', 'look']);
    await shows('#timeline .job', /look\s*unchanged/);
    await shows('#jobs li', /look.*unchanged/);
    expect(await page.locator('#timeline .turn', { hasText: 'job look' }).count()).toBe(0);
  });

  test('gives Stately every living actor with its definition, only once it is chosen', async () => {
    expect(requested.filter((each) => !each.startsWith(url))).toEqual([]);
    const [embedding] = await Promise.all([page.waitForRequest('https://stately.ai/inspect'), page.click('#toggle')]);
    expect(embedding.headers().referer ?? '').toBe('');
    const received = () => page.frames()[1].evaluate('received');
    await until(async () => (await received()).length > 0);
    await (await world.opencode.session()).say('hi');
    await until(async () => (await received()).some(({ event }) => event?.type === 'host.idle'));

    const events = await received();
    const actors = events.filter(({ type }) => type === '@xstate.actor');
    const rebuilt = new Map(
      actors.map(({ sessionId, definition }) => [sessionId, createMachine(JSON.parse(definition))]),
    );
    expect([...rebuilt.values()].map(({ id }) => id)).toEqual(
      expect.arrayContaining(['workspace', 'heartbeat', 'hookEdit', 'session']),
    );
    for (const machine of rebuilt.values())
      expect(outlineOf(machine)).toEqual(outlineOf(CHARTS.find(({ id }) => id === machine.id)));
    expect(actors.find(({ name }) => name === 'hookEdit').snapshot).toMatchObject({
      status: 'active',
      value: 'probation',
    });
    expect(new Set(events.map(({ type }) => type))).toEqual(
      new Set(['@xstate.actor', '@xstate.event', '@xstate.snapshot']),
    );
    for (const event of events) {
      expect(event).toMatchObject({ _version: expect.any(String), createdAt: expect.any(String) });
      expect(rebuilt.has(event.sessionId)).toBe(true);
      if (event.snapshot)
        expect(rebuilt.get(event.sessionId).resolveState(event.snapshot).value).toEqual(event.snapshot.value);
    }
    await page.click('#toggle');
  });

  test("lets no prompt, message, argument, output or provider's error out", () => {
    expect(streamed).toContain('execute_tool');
    expect(streamed).not.toMatch(/SECRET|You are Hello|scripted failure/);
  });

  test('reconnects by itself after a restart', async () => {
    await world.opencode.stop();
    await shows('#connection', 'reconnecting');
    await (await world.serve()).load();
    await shows('#connection', 'live');
    await cardOf('hooks/hello.py').waitFor();
    expect(problems).toEqual([]);
  });
});
