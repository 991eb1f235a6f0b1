import { afterEach, expect, test, vi } from 'vitest';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith } from '../support/scratch.js';

afterEach(() => vi.useRealTimers());

test("a run's report is dropped only if it equals that run's last one, within twelve hours", async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const { inbox } = new Workspace(folderWith({ 'prompts/a.md': '' }));
  const add = (message, run) => inbox.add({ kind: 'report', message, run });
  const added = [];
  for (const [message, run] of [
    ['down', 'job:a'],
    ['down', 'job:b'],
    ['down\n', 'job:a'],
    ['down'],
    ['down'],
    ['up', 'job:a'],
    ['down', 'job:a'],
  ])
    added.push(await add(message, run));
  expect(added).toEqual([true, true, false, true, true, true, true]);
  vi.setSystemTime(Date.now() + 12 * 3_600_000 - 1);
  expect(await add('down', 'job:a')).toBe(false);
  vi.setSystemTime(Date.now() + 1);
  expect(await add('down', 'job:a')).toBe(true);
});
