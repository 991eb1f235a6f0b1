import { PACKAGE } from '../support/scratch.js';

// `npm run test:model` runs these files. Their names keep them out of `npm test`.
export default {
  test: {
    root: PACKAGE,
    include: ['test/model/*.model.ts'],
    fileParallelism: false,
    reporters: ['verbose'],
    disableConsoleIntercept: true,
    // A model on two cores reads about 50 tokens a second.
    testTimeout: 3_600_000,
    hookTimeout: 180_000,
  },
};
