import { expect, test } from 'vitest';
import { jobMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the job chart, and keep its rules', async () => {
  expect(await checkPaths(jobMachine, options)).toBeGreaterThan(40);
});
