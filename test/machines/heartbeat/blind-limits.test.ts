import { expect, test } from 'vitest';
import { blindLimits, blindLimitsAfter } from '../../../src/machines/heartbeat/blind-limits.js';

test.each([
  [{ budget: 100 }, { outcome: 'ok' }, [expect.stringContaining('reported no tokens')]],
  [{ budget: 100 }, { outcome: 'skipped' }, []],
  [{ budget: null }, { outcome: 'ok' }, []],
  [{ costBudget: 1 }, { outcome: 'ok', tokens: 5, cost: 0.1 }, []],
  // In the same words as before a beat, so that it is said once.
  [{ costBudget: 1 }, { outcome: 'ok', tokens: 5 }, blindLimits({ costBudget: 1 }, { name: 'a/b' })],
])("the limits of %j that can't work, after a beat of %j", (plan, beat, expected) => {
  expect(blindLimitsAfter(plan, beat, 'a/b')).toEqual(expected);
});
