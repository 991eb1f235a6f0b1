import { isInternal } from '../harness.js';
import { rules } from './rules.js';

const outcomes = [
  { hasFailed: false, duration: 6000, timeout: 30_000 },
  { hasFailed: true, duration: 50, timeout: 30_000 },
  { hasFailed: true, duration: 6000, timeout: 30_000, isSlow: true },
  { hasFailed: true, duration: 1000, timeout: 1000, isSlow: true },
];

export const options = {
  walks: [{ key: ({ failures, last }) => [Math.min(failures, 12), last] }],
  samples: { discover: outcomes, discoverInBackground: outcomes },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: (event) => isInternal(event) || event.type === 'needed',
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
