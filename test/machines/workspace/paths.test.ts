import { expect, test } from 'vitest';
import { workspaceMachine } from '../../../src/machines/index.js';
import { checkPaths } from '../harness.js';
import { options } from './walks.js';

test('paths take every transition of the workspace chart, and keep its rules', async () => {
  expect(await checkPaths(workspaceMachine, options)).toBeGreaterThan(10);
});
