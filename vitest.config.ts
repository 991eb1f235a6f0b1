import { defineConfig } from 'vitest/config';
import { PATH } from './test/support/scratch.js';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    env: { PATH },
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 90_000,
    hookTimeout: 90_000,
    // Much of the end-to-end tests' time is spent waiting, so even two cores have room for this many.
    maxWorkers: 3,
  },
});
