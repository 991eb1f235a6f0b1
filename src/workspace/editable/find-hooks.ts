import { join } from 'node:path';
import { isVisibleName, namesIn, signatureOf, statOf } from '../../support/files.js';

export interface HookFile {
  /** The bare filename. */
  file: string;
  signature: string;
  executable: boolean;
}

/** The files in `hooks/` that are hooks, or would be with a run bit, in the order that they run. */
export function findHookFiles(root: string): HookFile[] {
  return namesIn(join(root, 'hooks'))
    .filter(isVisibleName)
    .flatMap((file) => {
      const stats = statOf(hookPath(root, file));
      return stats?.isFile() ? [{ file, signature: signatureOf(stats), executable: (stats.mode & 0o111) !== 0 }] : [];
    });
}

export function findHooks(root: string): HookFile[] {
  return findHookFiles(root).filter(({ executable }) => executable);
}

export function hookPath(root: string, file: string): string {
  return join(root, 'hooks', file);
}
