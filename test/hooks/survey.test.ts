import { expect, test } from 'vitest';
import { surveyWorkspace } from '../../src/hooks/confinement/survey.js';
import { folderWith } from '../support/scratch.js';

/** Surveys so many folders of five scripts. Counts the items that were copied or searched, and the turns that others got. */
async function countsAt(folders, pathOf) {
  const names = Array.from({ length: folders * 5 }, (_, index) => `${pathOf(Math.floor(index / 5))}/s${index}.sh`);
  const root = folderWith(Object.fromEntries(names.map((name) => [name, ''])));
  const counts = { items: 0, turns: 0 };
  const originals = ['concat', 'includes', 'indexOf', 'slice', 'filter', 'some', 'find'].map((name) => [
    name,
    Array.prototype[name],
  ]);
  for (const [name, original] of originals) {
    Array.prototype[name] = function (...args) {
      counts.items += this.length;
      return original.apply(this, args);
    };
  }
  let next;
  const takeTurn = () => {
    counts.turns++;
    next = setImmediate(takeTurn);
  };
  next = setImmediate(takeTurn);
  try {
    await surveyWorkspace(root, { confine: 'full', hook_grants: {} });
  } finally {
    clearImmediate(next);
    for (const [name, original] of originals) Array.prototype[name] = original;
  }
  return counts;
}

test.each([
  ['in one folder', (index) => `notes/${index}`],
  ['at the top', (index) => `f${index}`],
])('with ten times the folders %s, the survey does about ten times the work, in more pieces', async (_, pathOf) => {
  const [small, large] = [await countsAt(40, pathOf), await countsAt(400, pathOf)];
  expect(large.items).toBeLessThan(small.items * 11);
  expect(large.turns).toBeGreaterThanOrEqual(10);
});
