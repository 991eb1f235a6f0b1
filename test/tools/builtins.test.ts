import { expect, test } from 'vitest';
import { builtinsFor } from '../../src/tools/catalogue.js';

test('every parameter of every builtin has a description', () => {
  const bare = builtinsFor({ jobs: true }).flatMap(({ name, parameters }) =>
    Object.entries(parameters).flatMap(([key, schema]) => (schema.description ? [] : `${name}.${key}`)),
  );
  expect(bare).toEqual([]);
});
