import { expect, test } from 'vitest';
import { heartbeatMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the heartbeat chart, and keep its rules', async () => {
  expect(await checkPaths(heartbeatMachine, options)).toBeGreaterThan(50);
});

test.each([
  ['outsideHours', false, 'no beat starts outside the hours'],
  ['overBudget', false, 'no attempt over the budget'],
  ['policyIsNew', true, '"none" never cleans up'],
])('the harness notices when %s is always %s', async (guard, value, message) => {
  await expect(checkPaths(heartbeatMachine.provide({ guards: { [guard]: () => value } }), options)).rejects.toThrow(
    message,
  );
});
