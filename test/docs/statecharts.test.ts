import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { generatePages } from '../../scripts/charts/pages.js';
import { PACKAGE, read } from '../support/scratch.js';

test('docs/statecharts is what `npm run diagrams` writes', async () => {
  const folder = join(PACKAGE, 'docs/statecharts');
  const pages = await generatePages();
  expect(readdirSync(folder).sort()).toEqual(Object.keys(pages).sort());
  expect(Object.keys(pages).filter((name) => read(folder, name) !== pages[name])).toEqual([]);
});
