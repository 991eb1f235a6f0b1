import { isInternal } from '../harness.js';
import { rules } from './rules.js';

const readiness = [{}, { lack: 'something is missing' }];

export const options = {
  walks: [{ key: ({ restarts, misses, hasServed, stopping }) => [Math.min(restarts, 2), misses, hasServed, stopping] }],
  samples: { launch: readiness, load: readiness, check: readiness, exited: [{ cause: 'it crashed' }] },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: (event) => isInternal(event) || event.type === 'stop',
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
