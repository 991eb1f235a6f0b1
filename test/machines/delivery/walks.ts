import { isInternal } from '../harness.js';
import { rules } from './rules.js';

const now = 1_000_000;
const queue = (file, failures, retryIn, reports = 2) => ({
  file,
  version: 'v',
  ids: Array.from({ length: reports }, (_, n) => `r${n}`),
  failures,
  retryAt: retryIn === null ? 0 : now + retryIn,
});

const outlooks = [
  [],
  [queue('mail', 0, null, 30)],
  [queue('mail', 1, 3000)],
  [queue('mail', 9, 600_000)],
  [queue('mail', 2, 0), queue('phone', 0, null)],
  [queue('mail', 1, 3000), queue('phone', 3, -1)],
  [queue('mail', 12, -1)],
  // The clock has been put back by a day.
  [queue('mail', 1, 86_400_000)],
].map((queues) => ({ now, queues }));

export const options = {
  walks: [{ key: ({ closing }) => closing }],
  samples: { look: outlooks, lookAgain: outlooks, claim: [true, false] },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: (event) => isInternal(event) || event.type === 'close',
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
