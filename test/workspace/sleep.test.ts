import { mkdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { Locks } from '../../src/workspace/records/locks.js';
import { scratchFolder } from '../support/scratch.js';

afterEach(() => vi.useRealTimers());

test.each([
  ['keeps its lock if it wakes a little later', true],
  ['loses its lock if it does not wake', false],
])('after the machine has slept, a holder %s', async (_, wakes) => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const root = scratchFolder();
  const path = join(root, 'state/evolve/locks/a.lock');
  const refresh = () => utimesSync(path, new Date(), new Date());
  mkdirSync(path, { recursive: true });
  refresh();
  const locks = new Locks(root);
  const taken = [];
  for (const [index, gap] of [0, 8 * 3_600_000, 5000, 5000].entries()) {
    vi.advanceTimersByTime(gap);
    if (wakes && index >= 2) refresh();
    const release = await locks.tryTake('a');
    taken.push(release !== undefined);
    await release?.();
  }
  expect(taken).toEqual([false, false, false, !wakes]);
});
