import { expect, test } from 'vitest';
import { discoveryMachine } from '../../../src/machines/discovery/discovery-machine.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the discovery chart, and keep its rules', async () => {
  expect(await checkPaths(discoveryMachine, options)).toBeGreaterThan(8);
});
