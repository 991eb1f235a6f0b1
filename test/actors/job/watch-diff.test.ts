import fc from 'fast-check';
import { expect, test } from 'vitest';
import { describeChanges } from '../../../src/actors/job/watch-diff.js';
import { differences } from '../../../src/support/differences.js';

const rows = (count, name = 'row') => Array.from({ length: count }, (_, index) => `${name} ${index + 1}`);
const describe = (before, now) => describeChanges(before.join('\n'), now.join('\n'));
const WHOLE = /\nNothing else has changed\.$/;

test('changes at the top, in the middle and at the end are each shown, and nothing else', () => {
  const before = rows(50_000);
  const now = ['new', ...before.with(25_000, 'say "down"').slice(0, -1)];
  expect(describe(before, now).split('\n')).toEqual([
    'At line 1:',
    'Added: "new"',
    'At line 25002, below "row 25000":',
    'Before: "row 25001"',
    'Now: "say \\"down\\""',
    'At line 50001, below "row 49999":',
    'Removed: "row 50000"',
    'Nothing else has changed.',
  ]);
});

test.each([
  ['lines that repeat', 'all is well\n'],
  ['one line of words', 'all is well, '],
  ['one line of JSON', '{"ok":true},'],
])('three changes in %s are all shown', (_, filler) => {
  const text = (...words) => words.join(` ${filler.repeat(5000)}`);
  const shown = describeChanges(text('one', 'two', 'three'), text('first', 'second', 'third'));
  expect(shown).toMatch(/one.*first.*two.*second.*three.*third/s);
  expect(shown).toMatch(WHOLE);
  expect(shown.length).toBeLessThan(1200);
});

test('a large change leaves room for a small one below it, and the rest is counted', () => {
  const shown = describe([...rows(5000, 'old'), 'API', 'up'], [...rows(5000, 'new'), 'API', 'down']);
  expect(shown).toMatch(/Before: "old 1"\nNow: "new 1".*Before: "up"\nNow: "down"/s);
  const leftOut = Number(/Left out: (\d+) more changes/.exec(shown)[1]);
  expect(leftOut + shown.match(/^Now: /gm).length).toBe(5001);
  expect(shown.length).toBeLessThan(6200);
});

test('a new long line is shown whole if there is room, and else is said to be cut', () => {
  const line = 'word '.repeat(800);
  expect(describe(['a', 'b'], ['a', line, 'b', 'c'])).toContain(line);
  expect(describe(['a'], ['a', line.repeat(9)])).toMatch(/\nLeft out: the middle of 1 long line\./);
});

test('a text in another order is described in a bounded space', () => {
  const shown = describe(rows(20_000), rows(20_000).reverse());
  expect(shown).toMatch(/\nLeft out: \d+ more changes/);
  expect(shown.length).toBeLessThan(6200);
});

test('the differences of any two lists turn the one into the other', () => {
  const list = fc.array(fc.constantFrom('a', 'b', 'c', ''), { maxLength: 12 });
  fc.assert(
    fc.property(list, list, (before, after) => {
      const patched = differences(before, after).reduceRight(
        (soFar, { before: old, after: next }) =>
          soFar.toSpliced(old.from, old.to - old.from, ...after.slice(next.from, next.to)),
        before,
      );
      expect(patched).toEqual(after);
    }),
  );
});
