import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';

export const SETTINGS_FILE = 'config/evolve.jsonc';
export const STATE_FILE = 'state/evolve.json';
/** All else that the plugin stores. */
export const STORE_FOLDER = 'state/evolve';

/** The workspace's absolute path: `given`, else the environment's, else `~/workspace`. */
export function locateWorkspace(given?: string): string {
  const { OPENCODE_EVOLVE_WORKSPACE, OPENCODE_SIDECAR_WORKSPACE } = process.env;
  const path = given || OPENCODE_EVOLVE_WORKSPACE || OPENCODE_SIDECAR_WORKSPACE || '~/workspace';
  return resolve(path.replace(/^~(?=$|\/)/, () => homedir()));
}

/** Many people have an unrelated `~/workspace`, in which nothing may be written. */
export function isWorkspace(root: string): boolean {
  return ['hooks', 'prompts', SETTINGS_FILE].some((marker) => existsSync(join(root, marker)));
}

export function notAWorkspace(root: string): string {
  return `${root} has no hooks/, prompts/ or ${SETTINGS_FILE}, so it is not a workspace. Run \`opencode-evolve init\`, or set OPENCODE_EVOLVE_WORKSPACE.`;
}
