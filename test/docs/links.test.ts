import { existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE, read } from '../support/scratch.js';

const proseOf = (file) => read(file).replace(/^```.*?^```/gms, '');
const anchorsOf = (file) =>
  [...proseOf(file).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link between the pages leads to a file, and to a heading that it has', () => {
  const docs = readdirSync(join(PACKAGE, 'docs'), { recursive: true }).map((name) => `docs/${name}`);
  const broken = ['README.md', ...docs.filter((name) => name.endsWith('.md'))].flatMap((page) =>
    [...proseOf(join(PACKAGE, page)).matchAll(/\]\((?!\w+:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const file = join(PACKAGE, path ? join(dirname(page), path) : page);
      return existsSync(file) && (!anchor || anchorsOf(file).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
