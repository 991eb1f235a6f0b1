import { realpathSync } from 'node:fs';
import { delimiter } from 'node:path';
import { ifPresent } from '../../support/errors.js';
import { locateWorkspace } from '../../workspace/locate.js';

/** Lists the workspaces whose hook or test a process runs under. An opencode there would run that hook again, without end. */
export const INSIDE = 'OPENCODE_EVOLVE_INSIDE';

/** The value of that variable for a hook or test in `workspace`, which may be a scratch copy of this process's workspace. */
export function markFor(workspace: string): string {
  const roots = [...new Set([locateWorkspace(), workspace])].filter((root) => !isInside(root)).map(realPath);
  return [process.env[INSIDE], ...roots].filter(Boolean).join(delimiter);
}

export function isInside(root: string, mark = process.env[INSIDE]): boolean {
  return `${delimiter}${mark ?? ''}${delimiter}`.includes(`${delimiter}${realPath(root)}${delimiter}`);
}

function realPath(path: string): string {
  return ifPresent(() => realpathSync(path)) ?? path;
}
