import { expect, test } from 'vitest';
import { serveMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the serve chart, and keep its rules', async () => {
  expect(await checkPaths(serveMachine, options)).toBeGreaterThan(20);
});
