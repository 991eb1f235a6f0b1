import { expect, test } from 'vitest';
import { askIdle, startTurn } from '../../../src/actors/session/turn.js';

test('a turn that the host refuses is logged with its session, and fails', async () => {
  const written = [];
  const needs = {
    host: { prompt: () => Promise.reject(new Error('no room')) },
    log: { write: (r) => written.push(r) },
  };
  await expect(startTurn(needs, { session: { id: 's' }, prompt: { text: 'x' } })).rejects.toThrow('no room');
  expect(written).toMatchObject([{ level: 'error', session: 's', message: expect.stringContaining('no room') }]);
});

test.each([
  ['go on', true],
  [' \n', false],
  [undefined, false],
])('a continue of %j is wanted: %s', async (text, wanted) => {
  const run = async () => ({ result: { continue: text }, failures: [] });
  expect(
    await askIdle({ run, cap: () => 3, allowance: () => ({}) }, { session: { id: 's' }, tally: {} }),
  ).toMatchObject({
    wanted,
    cap: 3,
  });
});
