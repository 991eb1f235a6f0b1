import { afterAll, vi } from 'vitest';
import { removeScratchFolders } from './scratch.js';

// The developer's own settings must not reach the code under test.
for (const name of Object.keys(process.env)) {
  if (/^(EVOLVE_(?!TEST_)|OPENCODE_)/.test(name)) delete process.env[name];
}

afterAll(removeScratchFolders);

// The files share their workers.
afterAll(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});
