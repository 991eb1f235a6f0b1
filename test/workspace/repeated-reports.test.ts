import { afterEach, expect, test, vi } from 'vitest';
import { unchangedSince } from '../../src/actors/delivery/unchanged-since.js';
import { EMPTY_JOB_RECORD } from '../../src/machines/job/record.js';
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

/** Each run is its outcome and what it reports. Gives the reports that reached the inbox. */
async function reportedBy(runs, watch) {
  vi.useFakeTimers({ toFake: ['Date'] });
  const workspace = new Workspace(folderWith({ 'prompts/a.md': '' }));
  const tick = () => vi.setSystemTime(Date.now() + 1000) && Date.now();
  const recent = [];
  for (const [outcome, ...messages] of runs.map((run) => run.split(' '))) {
    const time = tick();
    for (const message of messages)
      await workspace.inbox.add({ kind: 'report', message, run: 'job:a' }, unchangedSince(workspace, 'job:a'));
    recent.push({ time, ended: tick(), outcome });
    await workspace.jobRecords.at('a').write({ ...EMPTY_JOB_RECORD, recent, watch });
  }
  return workspace.inbox.reportsOf('job:a').map(({ message }) => message);
}

const WATCH = { key: '', changesInARow: 0 };

test.each([
  [['ok down', 'ok', 'ok down'], WATCH, 2],
  [['ok down', 'skipped', 'ok down'], WATCH, 2],
  [['ok down down'], WATCH, 1],
  [['ok', 'failed down', 'ok down'], WATCH, 1],
  [['ok down', 'ok', 'ok down'], undefined, 2],
  [['ok down', 'ok down', 'ok down', 'ok down'], undefined, 1],
  [['ok down', 'failed', 'ok down'], undefined, 1],
])('a report that follows a change is no repeat: %j, with the watch %j', async (runs, watch, count) => {
  expect(await reportedBy(runs, watch)).toHaveLength(count);
});
