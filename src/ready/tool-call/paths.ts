import { readlinkSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';

const MOST_LINKS = 40;

export function absolute(directory: string, path: string): string {
  return resolve(directory, path === '~' || path.startsWith('~/') ? homedir() + path.slice(1) : path);
}

/** Where a write to this path really lands: links are followed, even if the file does not exist yet. */
export function realPathOf(path: string): string {
  let [known, rest, links] = [path, '', 0];
  while (known !== dirname(known)) {
    const real = attempt(() => realpathSync(known));
    if (real) return join(real, rest);
    const target = links < MOST_LINKS && attempt(() => resolve(realpathSync(dirname(known)), readlinkSync(known)));
    if (target) [known, links] = [target, links + 1];
    else [known, rest] = [dirname(known), join(basename(known), rest)];
  }
  return join(known, rest);
}

/** Gives nothing where the file system refuses, as it does for a missing file or a name that is too long. */
export function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
