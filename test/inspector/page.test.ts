import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { listen } from '../../dist/inspector/server.js';
import { statesUnder } from '../../scripts/charts/transitions.js';
import { CHARTS } from '../../src/inspector/charts.js';
import { healthOf } from '../../src/inspector/page/health.js';
import { heartbeatMachine } from '../../src/machines/heartbeat/heartbeat-machine.js';
import { launchBrowser } from '../support/browser.js';
import { until } from '../support/scratch.js';
import { litIsInView, places, SCREENS, textFaults } from './page-checks.js';

const LONG = `<b>${'long'.repeat(40)}`;
const beat = (outcome, more) => ({ time: new Date().toISOString(), outcome, ...more });
const FIGURES = {
  on: true,
  enabled: true,
  next: new Date(Date.now() + 3_600_000).toISOString(),
  timezone: 'Asia/Tokyo',
  cleanup: 'compact',
  beats: { sinceCleanup: 2, threshold: null },
  tokens: { sinceCleanup: 9000, threshold: 1_000_000 },
  context: { tokens: 60_000, threshold: 120_000, window: 200_000 },
  today: { tokens: 50_000, budget: 200_000, cost: 1.5, costBudget: 2 },
  failuresInARow: 0,
  recent: Array.from({ length: 20 }, (_, index) =>
    index === 7
      ? beat('unheard of')
      : beat('ok', {
          usage: { lastContext: 24_000 * (1 + (index % 5)) },
          cleanup: { 5: 'compact', 10: 'compact failed', 11: 'compact' }[index],
        }),
  ),
};

test.each([
  ['Healthy', {}],
  ['Healthy', { recent: [beat('ok'), beat('put off')] }],
  ['Waiting', { recent: [] }],
  ['Skipping', { recent: [beat('ok'), beat('skipped')] }],
  ['Needs a look', { recent: [beat('ok'), beat('a new outcome'), beat('put off')] }],
  ['Needs a look', { recent: [beat('timeout')] }],
  ['Cleanup failed', { recent: [beat('ok', { cleanup: 'new failed' })] }],
  ['Out of budget', { heldBy: 'budget' }],
  ['Out of budget', { heldBy: 'reserve' }],
  ['Failing', { failuresInARow: 2, recent: [beat('failed'), beat('skipped')] }],
  ['Off', { on: false }],
  ['Off', { enabled: false }],
  ['Off', { next: null }],
  ['Paused', { on: false, paused: { until: null } }],
  ['Stopped', { on: false, misconfigured: true }],
])('the heartbeat is "%s": case %#', (word, changes) => {
  expect(healthOf({ ...FIGURES, ...changes })).toMatchObject({ word });
});

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser?.close());

describe.each(SCREENS)('the page at $width × $height', (viewport) => {
  const session = { agent: LONG, folder: LONG, started: 0, heartbeat: true, subagent: true };
  const problems = [];
  let server;
  let page;
  let send;
  let pulse;
  let figures = FIGURES;
  const shows = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  const startPulse = () => {
    pulse = setInterval(() => send({ kind: 'heartbeat', figures }), 250);
  };
  const put = (chart, state, more) =>
    send({ kind: 'actor', actor: { id: chart, chart, living: true, states: [state], ...more } });
  const placeOfSheet = () => page.locator('#sheet').evaluate((sheet) => sheet.style.transform);
  const scale = async () => Number(/scale\((.*?)\)/.exec(await placeOfSheet())[1]);

  beforeAll(async () => {
    const join = (toPage) => {
      send = toPage;
      return () => {};
    };
    server = await listen({ join }, 'token', 0);
    page = await browser.newPage({ viewport, reducedMotion: 'reduce', timezoneId: 'America/New_York' });
    page.on('pageerror', (error) => problems.push(error));
    page.on('console', (message) => problems.push(message.text()));
    await page.goto(`http://127.0.0.1:${server.port}/token/`);
    await until(() => send);
    send({ kind: 'heartbeat', figures });
    startPulse();
    const last = beat('failed', { tokens: 2100 });
    send({
      kind: 'jobs',
      jobs: [
        { name: LONG, when: 'hourly', next: null, last },
        { name: 'typo', isWrong: true },
      ],
    });
    for (const { id, root } of CHARTS) put(id, Object.keys(root.states)[0]);
    put('session', 'live.turn.working.unheardOf', { id: '#ses 1%', session });
    put('stranger', 'somewhere');
    await page.locator('.card[data-chart=stranger]').waitFor({ state: 'attached' });
  });
  afterAll(async () => {
    clearInterval(pulse);
    await page?.close();
    server?.close();
  });

  test('opens on the health, the next beat, the budget and the context with its cleanups, with no scrolling', async () => {
    expect(await page.innerText('#now')).toContain('Idle');
    expect(await page.innerText('#tiles')).toMatch(
      /Healthy.*in \d\d min.*75% used.*50K of 200K.*\$1.50 of \$2.00.*60K of 120K/s,
    );
    const { y, height } = await page.locator('#context').boundingBox();
    expect(y + height).toBeLessThan(viewport.height);
    const bars = await page.locator('.bar').evaluateAll((all) => all.map((bar) => bar.style.height));
    expect(bars.slice(3, 8)).toEqual(['80%', '100%', '20%', '40%', '0%']);
    expect(await page.locator('.mark').allTextContents()).toEqual(['▲', '✕', '▲']);
    expect(await page.innerText('#jobs')).toMatch(/<b>long.*will not run.*failed.*2.1K tokens.*typo.*is wrong/s);
    expect(await page.innerText('#legend')).toMatch(/▲ cleanup: compact\s✕ cleanup: compact failed.*120K/s);
  });

  test('says what runs and what needs the owner, folds transitions away, and can be read with long names', async () => {
    const time = Date.now();
    const counts = { runs: 1, failed: 1, transitions: 1 };
    send({
      kind: 'timeline',
      group: { id: 1, kind: 'turn', actors: ['#ses 1%'], start: time, steps: {}, counts, session },
      entries: [
        { time, hook: LONG, stage: 'idle', duration: 12, outcome: 'failed' },
        { time, chart: 'session', trigger: 'done', to: ['live.gate.open'] },
      ],
    });
    send({ kind: 'needs', needs: [{ tone: 'bad', what: `1 broken hook (${LONG})`, command: 'doctor' }] });
    await shows('#needs.bad', /1 broken hook \(<b>long.*opencode-evolve doctor/);
    await page.locator('.run', { hasText: 'failed, 12 ms' }).waitFor();
    expect(await page.innerText('#now')).toMatch(/A turn of <b>long/);
    expect(await page.innerText('#timeline')).not.toContain('done → open');
    await page.getByText('1 transition').click();
    await page.getByText('done → open').waitFor();
    for (const colorScheme of ['dark', 'light']) {
      await page.emulateMedia({ colorScheme });
      expect(await page.evaluate(textFaults)).toEqual([]);
    }
  });

  test('says so when a turn waits for a person', async () => {
    const inState = (state) => put('session', `live.turn.working.${state}`, { id: '#ses 1%', session });
    inState('responding.following');
    await page.locator('#now', { hasText: 'respond: the model and its tools work' }).waitFor();
    inState('responding.waiting');
    await page.locator('#now', { hasText: 'permission prompt' }).waitFor();
    inState('unheardOf');
  });

  test("lists every job with its reason, and writes times in the owner's zone", async () => {
    const until = '2031-01-03T17:00:00+09:00';
    const jobs = Array.from({ length: 14 }, (_, index) => ({
      name: `job-${index}`,
      when: 'friday 17:00',
      next: until,
    }));
    Object.assign(jobs[0], { heldBy: 'paused' });
    Object.assign(jobs[1], { heldBy: 'paused', next: null });
    Object.assign(jobs[2], { held: 'It is not enabled.', next: null });
    Object.assign(jobs[3], { hadRefusal: true, last: beat('ok', { tokens: 900, cost: 0.012 }) });
    send({ kind: 'jobs', jobs });
    figures = { ...FIGURES, heldBy: 'paused', paused: { until }, next: until };
    await shows('#next', /Paused until Fri,? 3 Jan 17:00:00/);
    const rows = await page.locator('#jobs li').allInnerTexts();
    expect(rows).toHaveLength(14);
    expect(rows.join()).toMatch(
      /^job-3.*permission was refused.*\$0.0120.*Paused until Fri.*17:00.*Paused until opencode-evolve resume.*next Fri.*17:00.*not enabled/s,
    );
    expect(await page.innerText('#zone')).toBe('Times in Asia/Tokyo');
    expect(await page.evaluate(textFaults)).toEqual([]);
    figures = { ...FIGURES, timezone: 'Mars/Olympus' };
    await shows('#zone', 'Times in UTC');
    figures = FIGURES;
    await shows('#health', 'Healthy');
  });

  test('moves no tile and no card while beats run', async () => {
    const drawn = () => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => setTimeout(done))));
    const before = await page.evaluate(places);
    const counts = { runs: 0, failed: 0, transitions: 0 };
    const group = { id: 2, kind: 'beat', actors: ['heartbeat'], start: Date.now(), steps: {}, counts };
    send({ kind: 'timeline', group, entries: [] });
    await shows('#next', /Running now\s*Since \d\d:/);
    put('session', 'live.turn.working', { id: 'of the beat' });
    for (const { path, key, type } of statesUnder(heartbeatMachine.states.owning.states.due)) {
      if (type !== 'atomic') continue;
      put('heartbeat', path.join('.'));
      await shows('.card[data-chart=heartbeat] b', key);
      expect((await page.evaluate(places)).slice(0, before.length), key).toEqual(before);
    }
    send({ kind: 'timeline', group: { ...group, end: Date.now(), outcome: 'ok' }, entries: [] });
    put('session', 'released', { id: 'of the beat', living: false });
    await shows('.card.ended', 'released');
    const withEnded = await page.evaluate(places);
    put('session', 'live.turn.working', { id: 'of the next beat' });
    await page.locator('.card.ended').waitFor({ state: 'detached' });
    await drawn();
    expect(await page.evaluate(places)).toEqual(withEnded);
  });

  test('opens a full chart by its card, and goes back', async () => {
    put('session', 'live.turn.resting.quiet', { id: '#ses 1%', session });
    await page.locator('.card', { hasText: 'subagent' }).click();
    await until(() => page.evaluate(litIsInView, 'live.turn.resting.quiet'));
    await page.goBack();
    await page.click('#folded > summary');
    await page.locator('.card[data-chart=stranger]').click();
    await page.locator('#state', { hasText: 'somewhere' }).waitFor();
    await page.getByText('← Overview').click();
    await page.locator('#tiles').waitFor();
  });

  test.each(CHARTS.map((chart) => [chart.id, chart]))('follows %s from picture to picture', async (id, chart) => {
    const leaves = statesUnder(chart.root).filter(({ type }) => type === 'atomic');
    await page.evaluate((hash) => location.assign(hash), `#${id}`);
    for (const { path } of [leaves[leaves.length >> 1], leaves.at(-1)]) {
      put(id, path.join('.'));
      await until(() => page.evaluate(litIsInView, path.join('.')));
    }
    expect(await scale()).toBe(1);
  });

  test('zooms and pans, stays where the reader has put it, and follows again when asked', async () => {
    const isInView = (state) => page.evaluate(litIsInView, state);
    await page.evaluate(() => location.assign('#hookEdit'));
    put('hookEdit', 'starting');
    await until(() => isInView('starting'));
    await page.getByLabel('Zoom in').click();
    await until(async () => (await scale()) > 1.2 && (await isInView('starting')));
    await page.mouse.move(180, 400);
    await page.mouse.wheel(0, 100);
    await until(async () => (await scale()) < 1.2);

    const before = await placeOfSheet();
    await page.mouse.down();
    await page.mouse.move(100, 300, { steps: 2 });
    await page.mouse.up();
    await until(async () => (await placeOfSheet()) !== before);
    expect(await page.isChecked('#follow')).toBe(false);

    await page.click('#fit');
    put('hookEdit', 'kept');
    await until(async () => (await isInView('kept')) && (await scale()) < 1);
    const [sheet, view] = [await page.locator('#sheet').boundingBox(), await page.locator('#view').boundingBox()];
    expect(Math.max(sheet.width - view.width, sheet.height - view.height)).toBeLessThan(2);
    await page.check('#follow');
    await until(async () => (await scale()) === 1 && (await isInView('kept')));

    const followed = await placeOfSheet();
    await page.locator('#view').press('ArrowDown');
    await until(async () => (await placeOfSheet()) !== followed);
    expect(await page.isChecked('#follow')).toBe(false);
  });

  test('opens a group by a click or by Enter, and goes back by its trail or by Escape', async () => {
    const isAt = (trail) => until(async () => (await page.innerText('#trail')).replace(/\s+/g, ' ') === trail);
    const holding = page.locator('#sheet .closed[data-state=holding]');
    await page.click('#fit');
    await until(async () => (await scale()) < 1);
    await holding.click();
    await isAt('Hook edit › holding');
    await until(async () => (await scale()) === 1);
    expect(await page.locator('#sheet > svg .title').allTextContents()).toEqual(['hookEdit › holding']);
    await page.locator('#trail').getByText('Hook edit').click();
    await isAt('Hook edit');
    await holding.press('Enter');
    await isAt('Hook edit › holding');
    await page.keyboard.press('Escape');
    await isAt('Hook edit');
    await page.keyboard.press('Escape');
    await page.locator('#tiles').waitFor();
    expect(problems).toEqual([]);
  });

  // These wait for seconds, and do not depend on the width.
  if (viewport !== SCREENS[0]) return;

  test('says why Stately does not load, and is left by its button or by Escape', async () => {
    await page.route('https://stately.ai/**', (route) => route.abort('internetdisconnected'));
    await page.click('#toggle');
    await shows('#stately [role=alert]', /has not answered.*network.*inspect --export/s);
    expect(await page.isVisible('iframe')).toBe(false);
    await page.keyboard.press('Escape');
    await page.locator('#tiles').waitFor();
    await page.click('#toggle');
    await page.getByText('Back to the inspector').click();
    await page.locator('#tiles').waitFor();
    expect(await page.locator('iframe').count()).toBe(0);
  });
});

test('a seventh tab is live, and the oldest says why it is not and can take its place back', async () => {
  const join = (send) => {
    const pulse = setInterval(() => send({ kind: 'heartbeat', figures: FIGURES }), 1000);
    return () => clearInterval(pulse);
  };
  const server = await listen({ join }, 'token', 0);
  const context = await browser.newContext();
  onTestFinished(() => context.close().then(server.close));
  const says = (tab, hasText) => tab.locator('#connection', { hasText }).waitFor();
  for (let count = 0; count < 7; count++) {
    const tab = await context.newPage();
    await tab.goto(`http://127.0.0.1:${server.port}/token/`);
    await says(tab, /^live$/);
  }
  const [first] = context.pages();
  await says(first, /stale since .*too many pages/);
  await first.click('h1');
  await says(first, /^live$/);
});
