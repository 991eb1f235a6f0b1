import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { otherPlugin } from '../../support/other-plugin.js';
import { PACKAGE, until } from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

describe.each(majorsOr(1))('beats go on after a chat on opencode %i is stopped', (major) => {
  let world;
  let spy;
  let other;

  beforeAll(async () => {
    other = otherPlugin('other');
    spy = await startSpy({ discover: { stages: ['mutate_request', 'before_turn', 'heartbeat'] } });
    const config = { plugin: [other.url, pathToFileURL(PACKAGE).href] };
    world = await startWorld(major, { files: { 'hooks/spy': spy.script }, settings: { heartbeat_ms: 300 }, config });
  });
  afterEach(() => spy.reset());
  afterAll(() => world.stop());

  /** Keeps the hook waiting at `stage`, from its next run until that is released. */
  function hold(stage) {
    const held = {};
    spy.answers[stage] = () => {
      delete spy.answers[stage];
      return new Promise((release) => Object.assign(held, { release }));
    };
    return () => until(() => held.release);
  }

  async function expectBeatsToGoOn() {
    const asked = spy.got('heartbeat').length;
    await expect(until(() => spy.got('heartbeat').length > asked + 2)).resolves.toBe(true);
  }

  test.each(['before_turn', 'mutate_request'])('while %s runs', async (stage) => {
    const chat = await world.opencode.session();
    const held = hold(stage);
    const sent = chat.send('hi');
    const release = await held();
    await chat.abort();
    release();
    await sent;
    await expectBeatsToGoOn();
  });

  // The plugin then comes to the request only after opencode has said that the turn is over.
  test('while its request waits behind the hooks of another message', async () => {
    const chat = await world.opencode.session();
    const model = {};
    world.model.on('(slow)', () => new Promise((answer) => Object.assign(model, { answer })));
    await chat.send('(slow)');
    await until(() => model.answer);
    const held = hold('before_turn');
    const noted = chat[major === 1 ? 'note' : 'send']('by the way');
    const release = await held();

    other.does({ system: () => ({}) });
    model.answer({ call: ['evolve_datetime'] });
    await until(() => other.seen().length);
    await sleep(200);
    await chat.abort();
    release();
    await noted;
    await expectBeatsToGoOn();
  });
});
