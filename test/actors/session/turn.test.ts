import { expect, test } from 'vitest';
import { askIdle, startTurn } from '../../../src/actors/session/turn.js';
import { shellHook } from '../../support/scratch.js';
import { servicesWith } from '../../support/services.js';

test('a turn that the host refuses is logged with its session, and fails', async () => {
  const written = [];
  const services = servicesWith({ 'hooks/.keep': '' });
  services.workspace.log.subscribe((record) => written.push(record));
  const session = { info: { id: 's' }, host: { prompt: () => Promise.reject(new Error('no room')) } };
  await expect(startTurn(services, session, { text: 'x' })).rejects.toThrow('no room');
  expect(written).toMatchObject([{ level: 'error', session: 's', message: expect.stringContaining('no room') }]);
});

test.each([
  ['go on', true],
  [' \n', false],
  [undefined, false],
])('a continue of %j is wanted: %s', async (text, wanted) => {
  const hook = shellHook({ idle: { continue: text } });
  const services = servicesWith({ 'config/evolve.jsonc': { idle_max_continues: 3 }, 'hooks/h': hook });
  const session = { id: 's', ref: () => ({ id: 's' }), host: {} };
  expect(await askIdle(services, session, { answer: '', tally: {} })).toMatchObject({ wanted, cap: 3 });
});
