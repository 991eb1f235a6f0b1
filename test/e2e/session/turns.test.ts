import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { logOf, until } from '../../support/scratch.js';
import { OVERFLOW } from '../../support/scripted-model.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

describe.each(majorsOr(2))('turns that hooks start on opencode %i', (major) => {
  let world;
  let spy;
  let fallback;

  beforeAll(async () => {
    spy = await startSpy({ discover: { name: 'spy' } });
    const settings = { heartbeat_ms: 0, idle_max_repeats: 3, idle_max_continues: 5 };
    world = await startWorld(major, { files: { 'hooks/spy': spy.script }, settings });
    ({ fallback } = world.model);
  });
  afterEach(() => {
    spy.reset();
    world.model.fallback = fallback;
  });
  afterAll(() => world.stop());

  const said = (chat, text) =>
    until(() => logOf(world.root).find(({ session, message }) => session === chat.id && message?.includes(text)));
  const sendTo = ({ id }) => ({ actions: [{ type: 'send', session_id: id, message: 'again' }] });

  test.each([
    ['continue', () => ({ continue: 'again' })],
    ['send to itself', ({ session }) => sendTo(session)],
  ])('a %s that gets the same answer each time stops at idle_max_repeats', async (_, idle) => {
    spy.answers.idle = idle;
    const chat = await world.opencode.session();
    await chat.say('hi');
    await said(chat, 'idle_max_repeats');
    expect(world.model.chats(chat.id)).toHaveLength(3);
  });

  test('the same answer after calls with other results is no repeat', async () => {
    spy.answers.idle = { continue: 'again' };
    world.model.fallback = ({ step }) => (step === 0 ? { call: ['read', read()] } : 'ok');
    let count = 0;
    const read = () => ({ [major === 1 ? 'filePath' : 'path']: `missing-${count++}` });
    const chat = await world.opencode.session();
    await chat.say('hi');
    await said(chat, 'idle_max_continues');
    expect(world.model.chats(chat.id)).toHaveLength(12);
  });

  test('a turn that overflows and is summarised gets one idle, with its final answer', async () => {
    const chat = await world.opencode.session();
    await chat.say('hi');
    await until(() => spy.got('idle', chat).length === 1);
    const replies = [OVERFLOW, 'at last'];
    world.model.fallback = (request) => (request.kind === 'chat' ? replies.shift() : fallback(request));
    await chat.say('more');
    await until(() => spy.got('idle', chat).length === 2);
    expect(spy.got('idle', chat)[1].answer).toBe('at last');
  });

  // No message passes the plugin, so it learns of the turn from its request, and asks opencode whether it still runs.
  test.runIf(major === 2)('a turn that opencode begins by itself gets its idle, however long it takes', async () => {
    const turns = [0, 2100, 3000].map(async (delay) => {
      const chat = await world.opencode.session();
      world.model.on(`(${delay})`, { delay, text: 'at last' });
      await world.opencode.http('POST', `/api/session/${chat.id}/synthetic`, { text: `(${delay})`, resume: true });
      return (await until(() => spy.got('idle', chat)[0])).answer;
    });
    expect(await Promise.all(turns)).toEqual(Array(3).fill('at last'));
  });

  test('an undo while idle runs drops its continue and its send', async () => {
    const chat = await world.opencode.session();
    spy.answers.idle = async () => {
      await chat.undo();
      return { continue: 'again', ...sendTo(chat) };
    };
    await chat.say('hi');
    await said(chat, 'undone');
    await sleep(300);
    expect(world.model.chats(chat.id)).toHaveLength(1);
    expect(await chat.isUndone()).toBe(true);
  });

  test('a send that the host refuses is reported, and the session takes the next message', async () => {
    const lost = await world.opencode.session({ model: 'gone' });
    await lost.say('hi').catch(() => {});
    const chat = await world.opencode.session();
    spy.answers.idle = ({ session }) => (session.id === chat.id ? sendTo(lost) : {});
    await chat.say('hi');
    expect((await said(lost, 'A send action')).message).toContain('gone');
    await (await lost.withModel('one')).say('still there?');
    await until(() => spy.got('idle', lost).length === 1);
  });
});
