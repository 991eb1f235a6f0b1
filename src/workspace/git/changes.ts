import { lstatSync, type Stats } from 'node:fs';
import { runGitWith } from './run-git.js';

/** One line of `git status`. */
export interface ChangedFile {
  /** Two letters: how the index differs from HEAD, and the tree from the index. `??` is untracked, and `!!` ignored. */
  code: string;
  /** The file's name as git quotes it, and as it reads it back. Only this form keeps a name that is not UTF-8. */
  quoted: string;
  bytes: Buffer;
  /** The name as text. That of a folder ends with a slash. */
  name: string;
}

export interface Status {
  isUnborn: boolean;
  isDetached: boolean;
  entries: ChangedFile[];
}

/** Submodules are ignored: one differs from its recorded commit after each pull, until the user updates it. */
const STATUS = 'status --porcelain --branch -uall --ignored=matching --no-renames --ignore-submodules=all'.split(' ');
const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', t: '\t', n: '\n', v: '\v', f: '\f', r: '\r' };

/** The state of the tree, with the patterns in the file `excludes` ignored too. */
export async function readStatus(root: string, excludes: string): Promise<Status> {
  const config = { 'core.excludesFile': excludes, 'core.quotePath': 'true' };
  const [branch = '', ...lines] = (await runGitWith(root, { config }, STATUS)).split('\n').filter(Boolean);
  return {
    isUnborn: branch.startsWith('## No commits yet'),
    isDetached: branch === '## HEAD (no branch)',
    entries: lines.map(parseLine),
  };
}

export const isUnmerged = ({ code }: ChangedFile): boolean => /U|AA|DD/.test(code);

export const isStaged = ({ code }: ChangedFile): boolean => /^[A-Z]/.test(code);

export function pathOf(root: string, { bytes }: ChangedFile): Buffer {
  return Buffer.concat([Buffer.from(`${root}/`), bytes]);
}

export function statsOf(path: string | Buffer): Stats | undefined {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}

function parseLine(line: string): ChangedFile {
  const quoted = line.slice(3);
  const decode = (_: string, code: string): string =>
    code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code);
  const raw = quoted.startsWith('"') ? quoted.slice(1, -1).replace(/\\([0-7]{3}|.)/g, decode) : quoted;
  const bytes = Buffer.from(raw, 'latin1');
  return { code: line.slice(0, 2), quoted, bytes, name: bytes.toString() };
}
