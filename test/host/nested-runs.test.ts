import { expect, test } from 'vitest';
import { NestedRuns } from '../../src/host/v2/nested-runs.js';

test.each([
  ['hi', 'hi', true],
  ['hi', 'hi\nand what came from stdin', true],
  ['hi', 'this is a person', false],
  ['hi', 'hi there', false],
  ['', 'this is a person', false],
  ['', '', false],
])('while a hook runs opencode with the message %j, %j is taken for that run: %s', (message, text, isNested) => {
  expect(new NestedRuns(() => [{ pid: '1', message }]).hasSent(text)).toBe(isNested);
});

test("a run accounts for one session, and a person's chat does not use that up", () => {
  const runs = new NestedRuns(() => [{ pid: '1', message: 'judge' }]);
  expect(['a person', 'judge', 'judge'].map((text) => runs.hasSent(text))).toEqual([false, true, false]);
});

test('a chain of runs that read stdin is a loop, and one long run is none', () => {
  const fiveChats = (runs) => Array.from({ length: 5 }, () => runs.hasSent('judge') || runs.isLooping());
  expect(fiveChats(new NestedRuns(() => [{ pid: '1', message: '' }]))).not.toContain(true);

  let pid = 0;
  const chain = new NestedRuns(() => [{ pid: String(pid++), message: '' }]);
  for (const _ of [1, 2]) {
    expect(fiveChats(chain)).toEqual([false, false, false, true, true]);
    chain.noteOtherMessage();
  }
});
