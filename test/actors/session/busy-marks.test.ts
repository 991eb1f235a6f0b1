import { expect, test } from 'vitest';
import { BusyMarks } from '../../../src/actors/session/busy-marks.js';
import { Background } from '../../../src/support/background.js';
import { Workspace } from '../../../src/workspace/workspace.js';
import { folderWith } from '../../support/scratch.js';

test('a mark shows a turn to other processes, and never holds back the one whose turn has just ended', async () => {
  const root = folderWith({ 'prompts/heartbeat.md': '' });
  const background = new Background(expect.unreachable);
  const [own, other] = [0, 1].map(() => new BusyMarks(new Workspace(root).locks, background));
  own.set('ses/1', true);
  await background.settled();
  expect(other.others()).toEqual(['ses/1']);
  own.set('ses/1', false);
  expect(own.others()).toEqual([]);
  await background.settled();
  expect(other.others()).toEqual([]);
});
