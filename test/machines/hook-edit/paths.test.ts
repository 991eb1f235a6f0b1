import { expect, test } from 'vitest';
import { hookEditMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the hook-edit chart, and keep its rules', async () => {
  expect(await checkPaths(hookEditMachine, options)).toBeGreaterThan(30);
});

test.each([
  ['hasChecks', 'nothing is installed without a pass'],
  ['notPassed', 'nothing is installed without a pass'],
  ['validateOnly', 'validating alone installs nothing'],
  ['changesNothing', 'an edit that changes nothing does nothing'],
])('the harness notices when %s never holds', async (guard, message) => {
  await expect(checkPaths(hookEditMachine.provide({ guards: { [guard]: () => false } }), options)).rejects.toThrow(
    message,
  );
});
