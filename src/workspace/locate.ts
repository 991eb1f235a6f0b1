import { existsSync, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

export const SETTINGS_FILE = 'config/evolve.jsonc';
export const STATE_FILE = 'state/evolve.json';
/** The folder of everything else that the plugin stores. */
export const STORE_FOLDER = 'state/evolve';

/** The workspace's absolute path: `given`, else the environment's, else `~/workspace`. */
export function locateWorkspace(given?: string): string {
  const { OPENCODE_EVOLVE_WORKSPACE, OPENCODE_SIDECAR_WORKSPACE } = process.env;
  const path = given || OPENCODE_EVOLVE_WORKSPACE || OPENCODE_SIDECAR_WORKSPACE || '~/workspace';
  return resolve(path.replace(/^~(?=$|\/)/, () => homedir()));
}

/** Many people have an unrelated `~/workspace`, so the plugin writes only to a folder that looks like a workspace. */
export function isWorkspace(root: string): boolean {
  return ['hooks', 'prompts', SETTINGS_FILE].some((marker) => existsSync(join(root, marker)));
}

/** Makes the folder for a file of ours, but never brings a deleted workspace back. */
export function ensureFolderFor(root: string, path: string): void {
  if (existsSync(dirname(path))) return;
  if (!isWorkspace(root)) throw new Error(`the workspace ${root} is gone`);
  mkdirSync(dirname(path), { recursive: true });
}

export function notAWorkspace(root: string): string {
  return `${root} has no hooks/, prompts/ or ${SETTINGS_FILE}, so it is not a workspace. Run \`opencode-evolve init\`, or set OPENCODE_EVOLVE_WORKSPACE.`;
}
