import { once } from 'node:events';
import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { get, request } from 'node:http';
import { connect, createServer } from 'node:net';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { createMachine } from 'xstate';
import { CHARTS } from '../../src/inspector/charts.js';
import { outlineOf } from '../inspector/outline.js';
import { litIsInView, SCREENS, textFaults } from '../inspector/page-checks.js';
import { ruleFile } from '../ready/rules/project.js';
import { launchBrowser } from '../support/browser.js';
import { cli } from '../support/cli.js';
import { majorsOr, PRICE } from '../support/opencode.js';
import { alertsOf, HELLO, shellHook, until, writeFiles } from '../support/scratch.js';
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
    self_create: true,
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
    world = await startWorld(major, {
      root: helloWorkspace(),
      files,
      price: PRICE,
      settings: { ...settings, inspect: null },
    });
    // The starter's other hooks would only slow each turn down.
    for (const hook of ['rules', 'web']) rmSync(join(world.root, 'hooks', hook));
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
    await shows('#needs', `1 broken hook (${MARKUP}): opencode-evolve doctor`);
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
    await shows('#budget', /6% used.*6.06K of 100K.*Cost \$0\.0[1-9]/);
    // A beat is put off while a session is still busy, as the last one may be on a loaded machine.
    const columns = (await page.locator('.column').allTextContents()).filter((text) => text !== 'put off');
    expect(columns.slice(0, 4)).toEqual(['1K', '2.01K', '3.02K▲', 'failed']);
    await shows('#legend', '▲ cleanup: new');
    await shows('#timeline .beat', /ok.*cleanup:\snew.*\$0\.0.*hello.py heartbeat/);
    await shows('#timeline .beat', /failed.*hello.py heartbeat/);
    await shows('.card[data-chart=session] .badge', 'heartbeat');
    expect(await page.locator('#timeline .turn', { hasText: 'heartbeat' }).count()).toBe(0);
    await cli(world.root, ['pause']);
    await shows('#health', 'Paused');
    await shows('#next', /None.*Paused until opencode-evolve resume/);
    await cli(world.root, ['pause', '2h']);
    await shows('#next', /Paused until .*\d\d:\d\d/);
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
    await shows('#timeline .job', /look\s*no change/);
    await shows('#jobs li', /look.*no change/);
    expect(await page.locator('#timeline .turn', { hasText: 'job look' }).count()).toBe(0);
  });

  test('has one item for each of seven runs of a job, with the outcome that `jobs` gives', async () => {
    writeFiles(world.root, { 'jobs/often.md': '---\nwhen: daily 4am\n---\nSECRET task\n' });
    await shows('#jobs li', 'often');
    const turns = await page.locator('#timeline .turn').count();
    for (let run = 0; run < 7; run++) await cli(world.root, ['beat', '--job', 'often']);
    const { recent } = JSON.parse((await cli(world.root, ['jobs', '--json'])).stdout).jobs.find(
      ({ name }) => name === 'often',
    );
    expect(recent.map(({ outcome }) => outcome)).toEqual(Array(7).fill('ok'));
    const items = page.locator('#timeline .job', { hasText: 'often' });
    await expect
      .poll(() => items.locator('.badge').allTextContents(), { timeout: 20_000 })
      .toEqual(Array(7).fill('ok'));
    for (const head of await items.locator('.head').allTextContents()) expect(head).toMatch(/tokens.*\$0\.0/);
    expect(await page.locator('#timeline .turn').count()).toBeLessThanOrEqual(turns);
  });

  test('names the hook that denied a call, a broken guard too, and the step at which an edit was refused', async () => {
    const session = await world.opencode.session({ agent: 'evolve' });
    const guardWith = (tool_before) =>
      writeFiles(world.root, {
        'hooks/fence': shellHook({ discover: { guard: true, stages: ['tool_before'] }, tool_before }),
      });
    guardWith({ deny: 'SECRET reason' });
    await world.use(session, ['hello_note_list']);
    await shows('#timeline .turn .head', 'hello_note_list denied by fence');
    guardWith('exit 1');
    await world.use(session, ['hello_note_write', { name: 'b.md', content: 'SECRET' }]);
    await shows('#timeline .turn .head', 'hello_note_write denied by fence');
    await shows('#needs', /broken hook.*fence/);
    rmSync(join(world.root, 'hooks/fence'));
    await until(async () => !(await page.innerText('#needs')).includes('fence'));

    await world.use(session, ['evolve_hook_write', { hook: 'bad.sh', content: '#!/bin/sh\nexit 1 # SECRET\n' }]);
    await page.check('#only-wrong');
    await shows('#timeline .edit .badge', 'refused at validate');
    expect(await page.locator('#timeline .job:visible').count()).toBe(0);
    await page.uncheck('#only-wrong');
    expect(await cardOf('bad.sh').locator('.across .refusing').getAttribute('data-step')).toBe('validate');
  });

  test("names the hook `rules` for a call that an owner's rule denied", async () => {
    cpSync(join(HELLO, 'hooks/rules'), join(world.root, 'hooks/rules'));
    writeFiles(world.root, { 'rules/pnpm.md': ruleFile('no_command: npm *', 'SECRET sentence') });
    const shell = major === 1 ? 'bash' : 'shell';
    await world.use(await world.opencode.session(), [shell, { command: 'npm test' }]);
    await shows('#timeline .turn .head', `${shell} denied by rules`);
    rmSync(join(world.root, 'hooks/rules'));
  });

  test('has one line for all that needs the owner, which clears as each is mended', async () => {
    rmSync(join(world.root, 'hooks', MARKUP));
    let isFailing = true;
    world.model.on('[job often]', () => (isFailing ? { status: 400 } : 'Done.'));
    await cli(world.root, ['beat', '--job', 'often']);
    configure({ jobs: true, self_edit: 'propose' });
    await world.use(await world.opencode.session(), ['evolve_hook_write', { hook: 'new.sh', content: shellHook({}) }]);
    configure({ jobs: true, confine: 'enviroment' });
    await shows(
      '#needs.bad',
      /settings are wrong: opencode-evolve doctor.*1 failed job \(often\): opencode-evolve jobs.*1 waiting proposal \(hooks.new.sh\): opencode-evolve review/,
    );
    configure({ jobs: true });
    isFailing = false;
    await cli(world.root, ['beat', '--job', 'often']);
    await until(async () => !/settings|failed job/.test(await page.innerText('#needs')));
  });

  test('is stale, and says since when, while opencode is stopped', async () => {
    const pid = Number(
      readdirSync(join(world.root, 'state/evolve/inspector'))
        .find((name) => /^\d/.test(name))
        .split('.')[0],
    );
    process.kill(pid, 'SIGSTOP');
    try {
      await shows('#connection', /stale since \d\d:\d\d:\d\d: opencode does not answer/);
      await shows('#health', 'Unknown');
    } finally {
      process.kill(pid, 'SIGCONT');
    }
    await shows('#connection', /^live$/);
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
