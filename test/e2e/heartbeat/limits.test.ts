import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startBeating } from '../../support/beating.js';
import { majorsOr } from '../../support/opencode.js';
import { until } from '../../support/scratch.js';
import { OVERFLOW } from '../../support/scripted-model.js';

describe.each(majorsOr(1))('the outcomes and limits of a beat on opencode %i', (major) => {
  let world;
  let spy;

  beforeAll(async () => {
    world = await startBeating(major, { config: { permission: { spy_guarded: 'ask' } } });
    ({ spy } = world);
  });
  afterEach(() => world.reset());
  afterAll(() => world.stop());

  const PING = { call: ['spy_ping'] };
  const DELEGATE = {
    call: [
      major === 1 ? 'task' : 'subagent',
      { description: 'd', prompt: '(sub)', subagent_type: 'general', agent: 'general' },
    ],
  };
  let pings = 0;
  const everNew = () => ({ result: `pong ${pings++}` });
  const today = () => world.state().evolve.dayTokens;

  /** Gives a beat's outcome, and what the model billed for it, once the ledger has the same. */
  async function billedBeat() {
    const [billed, counted] = [world.billed(), today()];
    const beat = await world.beat();
    await until(() => today() - counted === world.billed() - billed, 10_000);
    return { ...beat, billed: world.billed() - billed };
  }

  test('"ok" has a final answer, and every other ending says what it was', async () => {
    expect(await world.beat()).toMatchObject({ outcome: 'ok', answer: 'ok', tokens: 100 });
    world.answer(() => ({ text: ' ' }));
    expect(await world.beat()).toMatchObject({ outcome: 'failed', reason: expect.stringContaining('empty') });
    expect(world.alerts(/in a row/)).toEqual([]);

    world.answer(() => ({ text: 'a', finish: 'content_filter' }));
    expect(await world.beat()).toMatchObject({ outcome: 'failed', reason: expect.stringMatching(/block/) });
    await until(() => world.alerts(/in a row/).length === 1);

    const replies = [OVERFLOW, 'after the summary'];
    world.answer(() => replies.shift());
    expect(await billedBeat()).toMatchObject({ outcome: 'ok', answer: 'after the summary', billed: 200 });
    await until(() => world.alerts(/work again/).length === 1);

    // Version 2 asks the model to go on, until it is stopped for repeating itself.
    world.answer(() => ({ text: 'a', finish: 'length' }));
    expect(await billedBeat()).toMatchObject({ outcome: 'failed' });
  });

  test('a beat that goes on after an overflow lasts until its timeout, and then all is at rest', async () => {
    world.configure({ heartbeat_timeout: 3000 });
    spy.answers.execute_tool = everNew;
    const replies = [OVERFLOW];
    world.answer(() => replies.shift() ?? PING);
    expect(await world.beat()).toMatchObject({ outcome: 'timeout' });
    world.reset();
    expect(await world.beat()).toMatchObject({ outcome: 'ok', tokens: 100 });
  });

  test.each([
    ['a call', () => PING, 300],
    ['a round of two calls', ({ step }) => ({ call: ['spy_ping', { turn: step % 2 }] }), 600],
    ['a call in a subagent', ({ user }) => (user.includes('(sub)') ? PING : DELEGATE), 400],
  ])('a beat that repeats %s stops at idle_max_repeats', async (_, reply, billed) => {
    world.configure({ idle_max_repeats: 3 });
    world.answer(reply);
    expect(await billedBeat()).toMatchObject({
      outcome: 'failed',
      reason: expect.stringContaining('idle_max_repeats'),
      billed,
    });
  });

  test.each([
    ['loops on a tool', () => PING, {}, 40_000],
    ['is always continued', () => ({ text: `${pings++}` }), { continue: 'more' }, 40_000],
    ['has a subagent that loops', ({ user }) => (user.includes('(sub)') ? PING : DELEGATE), {}, 50_000],
  ])('a beat that %s stops at the budget', async (_, reply, idle, billed) => {
    world.configure({ heartbeat_daily_tokens: today() + 35_000 });
    Object.assign(spy.answers, { execute_tool: everNew, idle });
    world.answer((request) => ({ ...reply(request), tokens: 10_000 }));
    expect(await billedBeat()).toMatchObject({ outcome: 'stopped', reason: 'heartbeat_daily_tokens is spent', billed });
  });

  test("a turn that a beat sends elsewhere is counted and stopped, and a person's is neither", async () => {
    const chat = await world.opencode.session();
    await chat.say('hi');
    const budget = today() + 350;
    world.configure({ heartbeat_daily_tokens: budget });
    spy.answers.execute_tool = everNew;
    spy.answers.heartbeat = { user: 'wake', actions: [{ type: 'send', session_id: chat.id, message: '(errand)' }] };
    world.answer(({ user }) => user.includes('(errand)') && !user.includes('(call') && PING);
    expect((await billedBeat()).billed).toBeOneOf([400, 500]);
    expect(await world.beat()).toMatchObject({ outcome: 'put off', reason: 'heartbeat_daily_tokens is spent' });
    await until(() => world.alerts(new RegExp(`is spent: \\d+ of ${budget}\\.`)).length === 1);

    const spent = today();
    const own = world.opencode.open(world.state().heartbeat_session, { directory: world.root });
    for (const session of [chat, own]) expect(await world.use(session, ['spy_ping'], ['spy_ping'])).toHaveLength(2);
    expect(today()).toBe(spent);
  });

  test('heartbeat_daily_cost covers cache reads, and says when the model has no price', async () => {
    world.configure({ heartbeat_daily_cost: 2.5, model: 'mock/one' });
    expect(await world.beat()).toMatchObject({ outcome: 'ok' });
    await until(() => world.alerts(/heartbeat_daily_cost can't work.*mock\/one/).length === 1);

    world.configure({ heartbeat_daily_cost: 2.5, model: 'mock/two' });
    spy.answers.execute_tool = everNew;
    world.answer(() => ({ ...PING, tokens: 100, cached: 900 }));
    expect(await world.beat()).toMatchObject({
      outcome: 'stopped',
      reason: 'heartbeat_daily_cost is spent',
      tokens: 300,
      cost: expect.closeTo(3),
    });
  });

  test.each([
    ['itself', () => ({ call: ['spy_guarded'] })],
    ['through a subagent', ({ user }) => (user.includes('(sub)') ? { call: ['spy_guarded'] } : DELEGATE)],
  ])('a session that waits for a person %s holds no beat back', async (_, reply) => {
    const chat = await world.opencode.session();
    let asked = false;
    world.answer((request) => {
      if (request.user.includes('[heartbeat]')) return undefined;
      asked ||= reply(request).call[0] === 'spy_guarded';
      return reply(request);
    });
    await chat.send('go');
    await until(() => asked);
    const { beats } = world.state().evolve;
    world.configure({ heartbeat_ms: 200 });
    await until(() => world.state().evolve.beats > beats);
    await chat.abort();
  });
});
