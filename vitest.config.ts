import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    testTimeout: 90_000,
    hookTimeout: 90_000,
    // Much of the end-to-end tests' time is spent waiting, so even two cores have room for this many.
    maxWorkers: 3,
  },
});
