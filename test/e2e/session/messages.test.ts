import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

describe.each(majorsOr(1))('on opencode %i', (major) => {
  let world;
  let spy;
  beforeAll(async () => {
    const parameters = { list: { type: 'array[string]', optional: true }, map: { type: 'object', optional: true } };
    spy = await startSpy({
      discover: { tools: [{ name: 'ping', parameters }] },
      mutate_request: { system: 'OURS' },
      execute_tool: { result: 'pong', notify: ['news'] },
      format_notification: ({ notifications }) => ({ message: `heard ${notifications}` }),
    });
    world = await startWorld(major, { files: { 'hooks/spy': spy.script } });
  });
  afterAll(() => world.stop());

  const notify = async () => world.use(await world.opencode.session(), ['spy_ping']);

  test.each([
    ['its message is undone', (chat) => chat.undo()],
    ['an earlier message is undone', (chat) => chat.undo(2)],
    ['its message is undone and redone', (chat) => chat.undo().then(chat.redo)],
    [
      'two messages in a row are undone',
      async (chat) => {
        for (const _ of [1, 2])
          await chat
            .undo(2)
            .then(() => chat.say('again'))
            .then(() => chat.say('and again'));
      },
    ],
    ['opencode restarts after an undo', (chat) => chat.undo(2).then(() => world.restart())],
  ])('the model has a notification once, when %s', async (_, act) => {
    const chat = await world.opencode.session();
    for (const text of ['first', 'second']) await chat.say(text);
    await notify();
    await chat.say('third');
    const heard = () => JSON.stringify(world.model.chats(chat.id).at(-1).messages).match(/heard news/g);
    expect(heard()).toHaveLength(1);
    await act(chat);
    for (const text of ['next', 'last']) {
      await world.opencode.open(chat.id).say(text);
      expect(heard()).toHaveLength(1);
    }
  });

  test('an object or an array that comes as a JSON string is read', async () => {
    const chat = await world.opencode.session();
    const args = { list: ['a'], map: { b: 1 } };
    const asText = { list: JSON.stringify(args.list), map: JSON.stringify(args.map) };
    const invoke = ['evolve_tool_invoke', { name: 'spy_ping', args: JSON.stringify(asText) }];
    expect(await world.use(chat, ['spy_ping', asText], invoke)).toEqual(['pong', 'pong']);
    expect(spy.got('execute_tool', chat).map((call) => call.args)).toEqual([args, args]);
  });
});
