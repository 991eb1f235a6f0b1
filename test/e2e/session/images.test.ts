import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

const PIXEL = 'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8BQDwAEhQGAhKmMIQAAAABJRU5ErkJggg==';
const PDF = Buffer.from('%PDF-1.4\n%%EOF\n').toString('base64');

describe.each(majorsOr(1))("a tool's attachment on opencode %i", (major) => {
  let world;
  let spy;
  beforeAll(async () => {
    spy = await startSpy({ discover: { tools: [{ name: 'look' }], stages: ['after_tool'] } });
    const files = { 'hooks/spy': spy.script, 'data/pixel.png': Buffer.from(PIXEL, 'base64') };
    world = await startWorld(major, { files, serving: false });
    const { mock } = JSON.parse(world.env().OPENCODE_CONFIG_CONTENT).provider;
    const taking = (...input) => ({ modalities: { input, output: ['text'] } });
    mock.models = { one: taking('text'), seeing: taking('text', 'image', 'pdf') };
    world.opencode = await world.serve({ config: { provider: { mock } } });
  });
  afterAll(() => world.stop());

  async function sentTo(model, file, call = ['spy_look']) {
    spy.answers.execute_tool = { result: 'A chart.', attachments: [file] };
    spy.answers.after_tool = ({ result }) => ({ result: `${result} Checked.` });
    const session = await world.opencode.session({ model });
    world.model.on('(look)', { call });
    await session.say('(look)');
    const sent = JSON.stringify(world.model.chats(session.id).at(-1).messages);
    expect(sent).toContain('A chart. Checked.');
    return sent;
  }

  test.each([
    ['a path', { path: 'data/pixel.png' }, `image/png;base64,${PIXEL}`],
    ['a PDF', { mime: 'application/pdf', data: PDF }, `application/pdf;base64,${PDF}`],
    [
      'data, through evolve_tool_invoke',
      { mime: 'image/png', data: PIXEL },
      PIXEL,
      ['evolve_tool_invoke', { name: 'spy_look' }],
    ],
  ])('reaches a model that can see it, as %s', async (_, file, content, call) => {
    expect(await sentTo('seeing', file, call)).toContain(content);
  });

  test('is a line of text for a model that cannot', async () => {
    const sent = await sentTo('one', { path: 'data/pixel.png' });
    expect(sent).not.toContain(PIXEL);
    expect(sent).toContain('does not support image input');
  });
});
