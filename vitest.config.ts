import { barePython } from './test/support/bare-python.js';
import { pathWith } from './test/support/scratch.js';
import { LongestFirst, slowFiles } from './test/support/suites.js';

const slow = slowFiles();
const python = barePython();

// Vitest is installed in test/, from where this file can't import its `defineConfig`.
export default {
  test: {
    env: { PATH: pathWith(python), EVOLVE_TEST_PYTHON: python },
    setupFiles: ['test/support/setup.ts'],
    // Loading the modules anew for each file would take longer than most of the quick files do.
    isolate: false,
    testTimeout: 240_000,
    hookTimeout: 240_000,
    // Much of the end-to-end tests' time is spent waiting, so even two cores have room for this many.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
    projects: [
      { extends: true, test: { name: 'slow', include: slow } },
      {
        extends: true,
        test: {
          name: 'quick',
          // A path test is all computation, so it takes many times as long on a busy machine.
          testTimeout: 300_000,
          include: ['test/**/*.test.ts'],
          exclude: [...slow, '**/node_modules/**'],
        },
      },
    ],
  },
};
