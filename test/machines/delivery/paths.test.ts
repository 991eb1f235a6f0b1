import { expect, test } from 'vitest';
import { deliveryMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the delivery chart, and keep its rules', async () => {
  expect(await checkPaths(deliveryMachine, options)).toBeGreaterThan(20);
});
