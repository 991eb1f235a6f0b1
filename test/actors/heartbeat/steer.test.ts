import { expect, test } from 'vitest';
import { setWake } from '../../../src/actors/heartbeat/steer.js';
import { servicesWith } from '../../support/services.js';

const HOUR = 3_600_000;

test.each([
  ['the same time and note', 0, 'look', 1],
  ['the same wait, some seconds later', 20_000, ' look\n', 1],
  ['another note', 0, 'look again', 2],
  ['another time', 5 * 60_000, 'look', 2],
])('a second wake with %s', async (_, later, note, stored) => {
  const services = servicesWith({ 'config/evolve.jsonc': { heartbeat_ms: '1h', heartbeat_min_ms: '1m' } });
  const at = Date.now() + 1.5 * HOUR;
  await Promise.all([setWake(services, { at, note: 'look' }), setWake(services, { at: at + later, note })]);
  expect(services.workspace.steering.read().wakes).toHaveLength(stored);
});
