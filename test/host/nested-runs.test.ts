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

test('a chain of runs that read stdin is cut, but one long run refuses nobody', () => {
  const long = new NestedRuns(() => [{ pid: '1', message: '' }]);
  for (let chat = 0; chat < 10; chat++) expect(long.hasSent('a person')).toBe(false);

  let pid = 0;
  const chain = new NestedRuns(() => [{ pid: String(pid++), message: '' }]);
  for (let turn = 0; turn < 2; turn++) {
    for (let link = 0; link < 3; link++) expect(chain.hasSent('judge')).toBe(false);
    expect(() => chain.hasSent('judge')).toThrow('--standalone');
    chain.noteOtherMessage();
  }
});
