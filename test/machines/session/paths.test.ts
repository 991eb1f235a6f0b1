import { expect, test } from 'vitest';
import { sessionMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the session chart, and keep its rules', async () => {
  expect(await checkPaths(sessionMachine, options)).toBeGreaterThan(50);
});

test.each([
  ['underCap', true, 'never past the cap'],
  ['allObserved', true, 'idle comes after the last observation'],
  ['hostIsClosing', false, 'no continue while the host closes'],
])('the harness notices when %s is always %s', async (guard, value, message) => {
  const broken = sessionMachine.provide({ guards: { [guard]: () => value } });
  await expect(checkPaths(broken, options)).rejects.toThrow(message);
});
