import { expect, test } from 'vitest';
import { builtinsFor } from '../../src/tools/catalogue.js';

test('every parameter of every builtin has a description', () => {
  const bare = builtinsFor({ jobs: true }).flatMap(({ name, parameters }) =>
    Object.entries(parameters).flatMap(([key, schema]) => (schema.description ? [] : `${name}.${key}`)),
  );
  expect(bare).toEqual([]);
});

test.each([
  [
    'forPlan',
    'datetime heartbeat_status heartbeat_time history hook_list hook_read prompt_list prompt_read protocol report tool_invoke tool_list',
  ],
  ['forJobs', 'report tool_invoke tool_list'],
  ['forRepairs', 'history hook_edit hook_list hook_read hook_validate hook_write protocol revert'],
])('only these builtins are %s, so a new one is not', (field, names) => {
  const found = builtinsFor({ jobs: true }).filter((tool) => tool[field]);
  expect(found.map(({ name }) => name.replace('evolve_', '')).sort()).toEqual(names.split(' '));
});
