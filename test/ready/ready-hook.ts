import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { addGrant } from '../../src/cli/setup/add-grant.js';
import { READY_MADE, shippedFiles } from '../../src/cli/setup/ready-made.js';
import { PACKAGE, PATH, scratchFolder, writeFiles } from '../support/scratch.js';

/** Puts a ready-made hook, its cases and its grant into a workspace, as `add` does, without starting the command line. */
export async function installReady(root, name) {
  const hook = READY_MADE.find((each) => each.name === name);
  for (const [file, source] of shippedFiles(hook)) {
    if (file.startsWith('hooks/')) writeFiles(root, { [file]: readFileSync(source) });
    else if (!existsSync(join(root, file))) cpSync(source, join(root, file));
  }
  await addGrant(root, name, hook.grant);
  return root;
}

/** Starts the built hook as its launcher does, with no variables but the PATH and those in `env`. */
export function startReady(name, stage, { root = scratchFolder(), env = {}, ...options } = {}) {
  return execa('/bin/sh', [join(PACKAGE, 'dist/ready/run.sh'), name, stage], {
    cwd: root,
    env: { PATH, OPENCODE_EVOLVE_WORKSPACE: root, OPENCODE_EVOLVE_RUNTIME: process.execPath, ...env },
    extendEnv: false,
    ...options,
  });
}

/** Runs one stage of the built hook, and gives its answer. It rejects if the hook exits with anything but 0. */
export async function runReady(name, stage, input = {}, options = {}) {
  const { stdout } = await startReady(name, stage, { ...options, input: JSON.stringify({ hook: stage, ...input }) });
  return JSON.parse(stdout);
}

/** The `env` with which a hook finds no Node, and runs on the Bun in this opencode binary. */
export const onBunOf = (binary) => ({ PATH: scratchFolder(), OPENCODE_EVOLVE_RUNTIME: binary });
