import { expect, test } from 'vitest';
import { runMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the run chart, and keep its rules', async () => {
  expect(await checkPaths(runMachine, options)).toBeGreaterThan(20);
});
