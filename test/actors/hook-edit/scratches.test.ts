import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Scratches } from '../../../src/actors/hook-edit/checks/scratches.js';

test("an edit's steps share a folder, which is removed only after the last has ended", async () => {
  const scratches = new Scratches('.');
  const folder = await scratches.use('e', async (scratch) => scratch.folder);
  const late = scratches.use('e', async ({ folder: path }) => {
    await sleep(50);
    writeFileSync(join(path, 'late'), '');
    throw new Error(path);
  });
  late.catch(() => {});
  expect(await scratches.discard('e', expect.unreachable)).toEqual(new Error(folder));
  expect(existsSync(folder)).toBe(false);
});
