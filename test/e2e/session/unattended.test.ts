import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startBeating } from '../../support/beating.js';
import { majorsOr } from '../../support/opencode.js';
import { shellHook, until } from '../../support/scratch.js';

const tooFast = (seconds) => ({ status: 429, error: 'Slow down, please.', headers: { 'retry-after': `${seconds}` } });

describe.each(majorsOr(1))('what opencode %i does by itself, around a beat', (major) => {
  let world;
  let spy;
  beforeAll(async () => {
    world = await startBeating(major);
    ({ spy } = world);
  });
  afterEach(() => world.reset());
  afterAll(() => world.stop());

  const chats = (id) => world.model.chats(id);
  const beats = () => chats().filter(({ user }) => user.includes('[heartbeat]'));

  test('neither a beat nor its subagent is offered `question`, and a chat is', async () => {
    const task = { description: 'd', prompt: '(sub)', subagent_type: 'general', agent: 'general' };
    const replies = [{ call: [major === 1 ? 'task' : 'subagent', task] }];
    world.configure({ heartbeat_agent: 'build' });
    world.answer(() => replies.shift());
    expect(await world.beat()).toMatchObject({ outcome: 'ok' });
    expect(chats().map(({ tools }) => 'question' in tools)).toEqual([false, false, false]);
    const chat = await world.opencode.session();
    await chat.say('hi');
    expect(chats(chat.id)[0].tools).toHaveProperty('question');
  });

  test("a chat and a beat are told the owner's date", async () => {
    spy.answers.heartbeat = { system: 'beat prompt', system_mode: 'append', user: 'wake' };
    world.configure({ timezone: 'Pacific/Honolulu' });
    await world.beat();
    expect(beats().at(-1).system.join()).toMatch(/Today's date: .* \(Pacific\/Honolulu\)/);
    const chat = await world.opencode.session();
    await chat.say('hi');
    expect(chats(chat.id)[0].system.join()).toMatch(/Today's date: .* \(Pacific\/Honolulu\)/);
  });

  test('a chat that waits to retry holds no beat back', async () => {
    const chat = await world.opencode.session();
    world.model.on('(too fast)', tooFast(600));
    await chat.send('(too fast)');
    await until(() => chats(chat.id).length);
    const before = beats().length;
    world.configure({ heartbeat_ms: 300 });
    await until(() => beats().length > before);
    world.configure({});
    await chat.abort();
  });

  test('a wait that fits into the beat is waited out', async () => {
    const replies = [tooFast(1), 'after the wait'];
    world.answer(() => replies.shift());
    expect(await until(() => world.beat().then((beat) => beat.answer === 'after the wait' && beat))).toMatchObject({
      outcome: 'ok',
    });
  });

  test("a beat that times out between retries has the provider's message", async () => {
    world.configure({ heartbeat_timeout: 4000 });
    const replies = [tooFast(1)];
    world.answer(() => replies.shift() ?? { hang: true });
    expect(await world.beat()).toMatchObject({ outcome: 'timeout', reason: expect.stringContaining('Slow down') });
  });

  test("a wait that can't fit ends the beat at once, with the provider's message, and the next beat respects it", async () => {
    const FAILED = { outcome: 'failed', reason: expect.stringContaining('Slow down') };
    const before = beats().length;
    world.answer(() => tooFast(600));
    world.configure({ heartbeat_ms: 100, heartbeat_timeout: 300_000 });
    await until(() => beats().length > before && world.state().evolve.recent.at(-1).outcome === 'failed');
    expect(world.state().evolve.recent.at(-1)).toMatchObject(FAILED);
    // Without the provider's wait, the back-off would allow several beats in this time.
    await sleep(2000);
    expect(beats()).toHaveLength(before + 1);
    expect(await world.beat()).toMatchObject(FAILED);
    await until(() => world.alerts(/in a row.*Slow down/s).length);
  });
});

test("OpenCode 2's cache warming has a chat's prompt, and is off for the heartbeat's session", async () => {
  const warming = { prompt: 'Stay warm.', interval: '300 millis', duration: '10 minutes' };
  const files = { 'hooks/chat': shellHook({ mutate_request: { system: 'chat prompt' } }) };
  const world = await startBeating(2, { files, config: { warming } });
  try {
    await world.beat();
    const own = world.model.chats()[0].session;
    const chat = await world.opencode.session();
    await chat.say('hi');
    const warmed = (id) =>
      world.model.requests.filter(({ session, user }) => session === id && user.includes(warming.prompt));
    await until(() => warmed(chat.id).length >= 3);
    expect(warmed(chat.id)[0].system).toEqual(world.model.chats(chat.id)[0].system);
    expect(warmed(chat.id)[0].system.join()).toContain('chat prompt');
    expect(warmed(own)).toEqual([]);
  } finally {
    await world.stop();
  }
});
