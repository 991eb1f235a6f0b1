import { join } from 'node:path';
import { execa } from 'execa';
import { PACKAGE, PATH, scratchFolder } from './scratch.js';

/** Runs the built command line on a workspace, with a scratch home. A failure is in the result. */
export function cli(workspace, args, { env = {}, ...options } = {}) {
  return execa(process.execPath, [join(PACKAGE, 'dist/cli/main.js'), ...args], {
    env: { PATH, HOME: scratchFolder(), OPENCODE_EVOLVE_WORKSPACE: workspace, ...env },
    extendEnv: false,
    reject: false,
    ...options,
  });
}
