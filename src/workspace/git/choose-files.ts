import { accessSync, constants } from 'node:fs';
import { isCopyOfSecret, isSecret } from '../../support/file-names.js';
import { formatSize, limits } from '../../support/limits.js';
import { type ChangedFile, isStaged, pathOf, statsOf } from './changes.js';
import { DEPENDENCIES, isRuntimeFile, OUR_PATTERNS } from './excludes.js';
import { runGitWith } from './run-git.js';

/** A file or a folder that is kept out of the history. */
export interface LeftOut {
  name: string;
  why: string;
}

export const STAGED = 'you have staged another version';

const WHY = {
  secret: 'may be a secret',
  dependencies: 'dependencies or a cache',
  large: `over ${formatSize(limits.newFile)}`,
  nested: 'a repository of its own',
  unreadable: "can't be read",
};

/** These files mark a folder as made by a tool, whatever the folder is called. */
const MARKER = /(?<=\/)(pyvenv\.cfg|CACHEDIR\.TAG)$/;
const NAMES_AT_ONCE = 500;

/** Sorts the changes into those that we may commit, and those that we leave out. */
export async function chooseFiles(
  root: string,
  excludes: string,
  all: ChangedFile[],
): Promise<{ chosen: ChangedFile[]; leftOut: LeftOut[] }> {
  const entries = all.filter(({ code, name }) => code !== '!!' && !isRuntimeFile(name));
  // A commit of the file would destroy a staged version that differs from the tree's, and undo a `git rm --cached`.
  const staged = entries.filter(
    (entry) =>
      isStaged(entry) &&
      (entry.code[1] !== ' ' || (entry.code === 'D ' && statsOf(pathOf(root, entry))?.isDirectory() === false)),
  );
  const stagedNames = new Set(staged.map(({ name }) => name));
  const free = entries.filter(({ name }) => !stagedNames.has(name));
  const doubtful = unwanted(root, free);
  const rules = await rulesFor(root, excludes, doubtful);
  const leftOut = doubtful.filter(({ why }, index) => why === WHY.nested || !rules[index]?.pattern.startsWith('!'));
  const isLeftOut = ({ code, name }: ChangedFile): boolean =>
    code === '??' &&
    leftOut.some((each) => (each.name.endsWith('/') ? name.startsWith(each.name) : name === each.name));
  const rest = free.filter((entry) => !isLeftOut(entry));
  const unreadable = new Set(rest.filter((entry) => isUnreadable(pathOf(root, entry))));
  return {
    chosen: rest.filter((entry) => !unreadable.has(entry)),
    leftOut: [
      ...leftOut,
      ...[...unreadable].map(({ name }) => ({ name, why: WHY.unreadable })),
      ...staged.map(({ name }) => ({ name, why: STAGED })),
    ],
  };
}

/** Finds those of the ignored `names` that only our own patterns keep out. */
export async function ignoredByUs(root: string, excludes: string, names: string[]): Promise<LeftOut[]> {
  const rules = await rulesFor(
    root,
    excludes,
    names.map((name) => ({ name })),
  );
  return names.flatMap((name, index) => {
    const { line = Number.POSITIVE_INFINITY, isOurs, pattern = '' } = rules[index] ?? {};
    if (!isOurs || line > OUR_PATTERNS.length) return [];
    if (isSecret(name)) return [{ name, why: WHY.secret }];
    return DEPENDENCIES.includes(pattern) ? [{ name, why: WHY.dependencies }] : [];
  });
}

function unwanted(root: string, entries: ChangedFile[]): LeftOut[] {
  return entries.flatMap((entry) => {
    const { code, name } = entry;
    if (code !== '??') return [];
    if (name.endsWith('/')) return [{ name, why: WHY.nested }];
    if (isCopyOfSecret(name)) return [{ name, why: WHY.secret }];
    if (MARKER.test(name)) return [{ name: name.replace(MARKER, ''), why: WHY.dependencies }];
    return (statsOf(pathOf(root, entry))?.size ?? 0) > limits.newFile ? [{ name, why: WHY.large }] : [];
  });
}

function isUnreadable(path: Buffer): boolean {
  try {
    if (statsOf(path)?.isFile()) accessSync(path, constants.R_OK);
    return false;
  } catch {
    return true;
  }
}

/** Finds for each file the line of an ignore file that decides about it, if any does. */
async function rulesFor(root: string, excludes: string, files: Array<{ name: string }>) {
  const lines: string[] = [];
  for (let at = 0; at < files.length; at += NAMES_AT_ONCE) {
    const names = files.slice(at, at + NAMES_AT_ONCE).map(({ name }) => `./${name}`);
    const options = { config: { 'core.excludesFile': excludes }, plainPaths: true, succeeds: [0, 1] };
    const printed = await runGitWith(root, options, ['check-ignore', '--no-index', '-v', '-n', '--', ...names]);
    lines.push(...printed.split('\n').filter(Boolean));
  }
  return lines.map((printed) => {
    const [, source = '', line, pattern = ''] = /^(.*?):(\d+):([^\t]*)/.exec(printed.split('\t')[0] ?? '') ?? [];
    return { isOurs: /\/info\/evolve-exclude"?$/.test(source), line: Number(line), pattern };
  });
}
