import { join } from 'node:path';
import { DATA_FOLDER, isNeverData } from '../../workspace/data-folders.js';
import type { ConfinementSettings } from '../../workspace/settings/grants.js';
import { confinementOf } from './launch.js';
import { grantedPath, isWithin, topName, trace } from './paths.js';

/** Tells whether a file of the workspace, given by its relative path, could have been written. */
export type MayWrite = (file: string) => boolean;

/** Where a hook could write, so that it is not blamed for a change elsewhere. With no `hook`, it is a run in a scratch copy. */
export function mayWriteOf(root: string, settings: ConfinementSettings, hook?: string): MayWrite {
  const { level, grant } = confinementOf(settings, hook, hook === undefined);
  if (level !== 'full') return () => true;
  if (hook === undefined) return () => false;
  return (file) => {
    const [top = '', inside] = file.split('/');
    if (inside !== undefined && !isNeverData(top)) return true;
    // The file may be a link into a folder that the hook is granted.
    const [workspace, real] = [trace(root).real, trace(join(root, file)).real];
    const granted = (grant.write ?? []).map((path) => trace(grantedPath(root, path)).real);
    const folder = topName(workspace, real);
    if (folder !== undefined) return !isNeverData(folder) && granted.includes(join(workspace, folder));
    return [...granted, trace(join(root, DATA_FOLDER)).real].some((each) => isWithin(each, real));
  };
}
