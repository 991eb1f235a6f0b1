import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { alertsOf, logOf, readJson, subjects, until, writeFiles } from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

describe.each(majorsOr(2))('the heartbeat on opencode %i', (major) => {
  let world;
  let spy;
  /** The hook skips every beat but those that a test asks for. */
  const wanted = [];

  beforeAll(async () => {
    spy = await startSpy({
      discover: {
        name: 'spy',
        tools: [{ name: 'ping' }],
        stages: ['heartbeat', 'mutate_request', 'recover', 'tool_before'],
      },
      mutate_request: { system: 'chat prompt' },
      heartbeat: () => wanted.shift(),
    });
    const files = { 'hooks/spy': spy.script, 'prompts/heartbeat.md': 'stand-in' };
    world = await startWorld(major, {
      files,
      settings: { heartbeat_ms: 200 },
      config: { permission: { spy_ping: 'ask' } },
    });
    await world.opencode.load();
  });
  afterEach(() => spy.reset());
  afterAll(() => world.stop());

  const state = () => readJson(world.root, 'state/evolve.json');
  const beats = () => world.model.chats().filter(({ user, step }) => user.includes('[heartbeat]') && step === 0);
  const sent = () => state().evolve.recent.filter(({ outcome }) => !['skipped', 'put off'].includes(outcome));
  const sessionOf = async (id) => (await world.opencode.sessions()).find((session) => session.id === id);
  const configure = (settings) => writeFiles(world.root, { 'config/evolve.jsonc': { heartbeat_ms: 200, ...settings } });

  /** Lets beats through, waits until the last is recorded, and gives the model's requests. */
  async function beat(...answers) {
    const before = beats().length;
    const last = sent().at(-1)?.time ?? 0;
    wanted.push(
      ...answers.map((answer) => (typeof answer === 'string' ? { system: 'beat prompt', user: answer } : answer)),
    );
    await until(() => sent().filter(({ time }) => time > last).length === answers.length);
    return beats().slice(before);
  }

  test('a skipped beat costs nothing, and a beat has its prompt, the last used model and the other sessions', async () => {
    await until(() => spy.got('heartbeat').length >= 2 && state().evolve);
    expect(world.model.requests).toEqual([]);
    const chat = await world.opencode.session({ model: 'two' });
    await chat.say('hi');
    await until(() => state().model);
    // An attempt that is under way has chosen its model already.
    const asked = spy.got('heartbeat').length;
    await until(() => spy.got('heartbeat').length > asked);
    spy.answers.heartbeat = () => {
      writeFiles(world.root, { 'diary.md': 'x' });
      return wanted.shift();
    };

    const [first, second] = await beat('wake', { user: 'again' });
    expect(first).toMatchObject({ user: '[heartbeat] wake', system: ['beat prompt'], model: 'two' });
    expect(second).toMatchObject({ session: first.session, system: ['chat prompt'] });
    expect(spy.got('mutate_request').at(-1).session).toEqual({
      id: first.session,
      agent: 'evolve',
      directory: world.root,
      project: world.root,
      heartbeat: true,
    });
    expect(await sessionOf(first.session)).toMatchObject({ title: 'heartbeat', directory: world.root });
    expect(state()).toMatchObject({ heartbeat_session: first.session, heartbeat_count: 2, evolve: { tokens: 200 } });
    expect(spy.got('heartbeat').at(-1)).toMatchObject({
      sessions: [{ id: chat.id, title: 'A chat', agent: 'build', status: 'idle', updated: expect.any(Number) }],
      history: expect.arrayContaining([
        { role: 'user', agent: 'evolve', parts: [{ type: 'text', text: '[heartbeat] wake' }] },
      ]),
    });
    expect(sent().at(-1).usage).toMatchObject({ responses: 1, firstContext: 90, lastContext: 90, output: 10 });
    await until(() => subjects(world.root).includes('Heartbeat'));

    const [time, status] = await world.use(chat, ['evolve_heartbeat_time'], ['evolve_heartbeat_status']);
    expect(time).toBe(state().heartbeat_time);
    expect(JSON.parse(status)).toMatchObject({ on: true, beats: { sinceCleanup: 2 }, today: { tokens: 200 } });
  });

  test('"none" never cleans up', async () => {
    configure({ heartbeat_cleanup_count: 1 });
    const old = state().heartbeat_session;
    expect(await beat('x')).toMatchObject([{ session: old }]);
    expect(state().heartbeat_count).toBe(3);
  });

  test('"new" starts a session at the count, and the old one stays', async () => {
    const old = state().heartbeat_session;
    configure({ heartbeat_cleanup: 'new', heartbeat_cleanup_count: 4, heartbeat_cleanup_tokens: 9999 });
    const [fourth, fifth] = await beat('x', 'y');
    expect(fourth.session).toBe(old);
    expect(fifth.session).not.toBe(old);
    expect((await sessionOf(fifth.session)).title).toMatch(/^heartbeat \(\d{4}-.*\)$/);
    expect(await sessionOf(old)).toMatchObject({ archived: false });
    expect(state()).toMatchObject({ heartbeat_count: 1, evolve: { tokens: 100 } });
  });

  test('"archive" archives the old session at the tokens', async () => {
    const old = state().heartbeat_session;
    configure({ heartbeat_cleanup: 'archive', heartbeat_cleanup_count: 99, heartbeat_cleanup_tokens: 200 });
    const [second, third] = await beat('x', 'y');
    expect([second.session === old, third.session === old]).toEqual([true, false]);
    expect(await sessionOf(old)).toMatchObject({ archived: major === 1 });
    expect(logOf(world.root).filter(({ message }) => message?.includes('acts like'))).toHaveLength(major === 1 ? 0 : 1);
  });

  test.each([
    ['is refused', { status: 400 }],
    ['hangs', { hang: true }],
  ])('"compact" keeps the counters and beats on while the summary %s, and then compacts', async (_, summary) => {
    const old = state().heartbeat_session;
    const { fallback } = world.model;
    world.model.fallback = (request) => (request.kind === 'compaction' ? summary : fallback(request));
    await beat('first');
    configure({ heartbeat_cleanup: 'compact', heartbeat_cleanup_count: 2, heartbeat_timeout: 2500 });
    await until(() => state().evolve.recent.at(-1).cleanup === 'compact failed');
    expect(await beat('goes on')).toMatchObject([{ session: old }]);
    expect(state().heartbeat_count).toBe(3);

    world.model.fallback = fallback;
    await until(() => state().heartbeat_count === 0);
    configure({});
    const [after] = await beat('after');
    expect(after.session).toBe(old);
    expect(JSON.stringify(after.messages)).toContain('A scripted summary');
    expect(state()).toMatchObject({ heartbeat_count: 1, evolve: { tokens: 100 } });
  });

  test('a busy session holds a beat back', async () => {
    configure({});
    const chat = await world.opencode.session();
    world.model.on('(hang)', { hang: true });
    await chat.send('(hang)');
    await until(() => state().evolve.recent.at(-1).reason === 'a session is busy');
    const before = beats().length;
    const held = beat('held');
    await sleep(700);
    expect(beats()).toHaveLength(before);
    await chat.abort();
    expect(await held).toHaveLength(1);
  });

  test('a beat that waits on a permission prompt is aborted, a failing one backs off, and the next runs', async () => {
    configure({ heartbeat_timeout: 2000 });
    world.model.on('(ask)', { call: ['spy_ping'] });
    world.model.on('(fail)', { status: 400 });
    world.model.on('(fine)', 'ok');
    await beat('(ask)');
    expect(sent().at(-1).outcome).toBe('timeout');
    expect(spy.got('execute_tool')).toEqual([]);
    configure({});
    await beat('(fail)');
    expect(sent().at(-1)).toMatchObject({ outcome: 'failed', reason: expect.stringContaining('scripted failure') });
    await beat('(fine)');
    expect(state().evolve.failures).toBe(0);
  });

  test("recover's answer becomes the beat of a hook that fails", async () => {
    spy.answers.recover = ({ error }) => ({ system: 'rescue', user: error });
    expect(await beat({ crash: 'no beat today' })).toMatchObject([
      { system: ['rescue'], user: expect.stringContaining('no beat today') },
    ]);
    expect(sent().at(-1)).toMatchObject({
      outcome: 'failed',
      reason: expect.stringMatching(/hooks\/spy.*no beat today/),
    });
  });

  test.each([
    [{ heartbeat_agent: 'nobody' }, /"nobody".*build.*evolve/],
    [{ model: 'mock/none' }, /"mock\/none".*mock\/one/],
    [{ heartbeat_cleanup: 'purge' }, /"purge".*"archive".*heartbeat is off/s],
  ])('%o is named once, with the choices, and spends nothing', async (settings, message) => {
    const named = () => alertsOf(world.root).filter((alert) => message.test(alert));
    configure(settings);
    await until(() => named().length);
    await sleep(300);
    const before = spy.got('heartbeat').length;
    await sleep(1000);
    expect(named()).toHaveLength(1);
    expect(spy.got('heartbeat')).toHaveLength(before);
  });

  test('a deleted session and a corrupt state file each end in a working heartbeat', async () => {
    configure({ model: 'mock/one' });
    const old = state().heartbeat_session;
    await world.opencode.open(old, { directory: world.root }).remove();
    const [next] = await beat('x');
    expect(next).toMatchObject({ model: 'one', session: expect.not.stringContaining(old) });
    expect(state().heartbeat_count).toBe(1);

    await until(() => {
      writeFiles(world.root, { 'state/evolve.json': '{"heartbeat_count": ' });
      return sleep(300).then(() => readdirSync(join(world.root, 'state')).some((name) => name.includes('.corrupt-')));
    });
    await until(() => state().heartbeat_session);
    expect(await beat('y')).toMatchObject([{ session: next.session }]);
  });

  test('heartbeat.md stands in where no hook handles the stage, until the budget is spent', async () => {
    configure({ heartbeat_daily_tokens: state().evolve.dayTokens + 150 });
    const before = beats().length;
    spy.answers.heartbeat = { error: 'unknown hook: heartbeat' };
    await until(() => state().evolve.recent.at(-1).reason?.includes('heartbeat_daily_tokens'));
    expect(beats().slice(before)).toMatchObject(Array(2).fill({ user: '[heartbeat] stand-in' }));
  });
});
