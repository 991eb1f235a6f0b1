import { delimiter, isAbsolute, resolve } from 'node:path';
import which from 'which';

interface Search {
  /** The folders to look in. By default, those of this process's PATH. */
  folders?: string[];
  /** The folder from which a relative entry starts. Without it, such entries are skipped. */
  from?: string;
}

/** The absolute path of the program that a bare name stands for. */
export function findProgram(name: string, { folders = foldersOf(process.env.PATH), from }: Search = {}) {
  const absolute = from ? folders.map((folder) => resolve(from, folder)) : folders.filter(isAbsolute);
  // With an empty list, the library would look in the working directory.
  if (absolute.length === 0) return undefined;
  return which.sync(name, { path: absolute.join(delimiter), nothrow: true }) ?? undefined;
}

/** The entries of a variable such as PATH. */
export function foldersOf(list: string | undefined): string[] {
  return list?.split(delimiter).filter(Boolean) ?? [];
}
