import { oneLine } from '../../support/strings.js';
import { readAtCommit, runGit } from './run-git.js';

const FORMAT = ['--date=iso-strict', '--format=%h %ad %s'];

export function recentCommits(root: string, count: number, file?: string): Promise<string> {
  return runGit(root, 'log', `--max-count=${count}`, ...FORMAT, 'HEAD', '--', ...(file ? [file] : []));
}

/** A commit's full id. Only a hash or `HEAD~n` is taken, so nothing from the model can act as an option. */
export async function resolveCommit(root: string, given: string): Promise<string> {
  const unknown = new Error(`"${oneLine(given, 60)}" is not a commit. Take a hash from evolve_history.`);
  if (!/^([0-9a-f]{4,64}|HEAD)(~\d{0,6}|\^)?$/i.test(given)) throw unknown;
  return runGit(root, 'rev-parse', '--verify', `${given}^{commit}`).then(
    (id) => id.trim(),
    () => Promise.reject(unknown),
  );
}

export async function filesOf(root: string, commit: string): Promise<string[]> {
  return (await runGit(root, 'show', '--format=', '--name-only', '--no-renames', '-z', commit))
    .split('\0')
    .filter(Boolean);
}

/** A commit's message, and its diff of `files`. */
export function showCommit(root: string, commit: string, files: string[]): Promise<string> {
  const diff = files.length > 0 ? ['--no-ext-diff', '--no-textconv', '--no-renames'] : ['--no-patch'];
  return runGit(
    root,
    'log',
    '--max-count=1',
    '--patch',
    '--date=iso-strict',
    '--format=%h %ad%n%B',
    ...diff,
    commit,
    '--',
    ...files,
  );
}

/** The latest committed content of a file that differs from `current`. */
export async function versionBefore(root: string, file: string, current: Buffer): Promise<Buffer> {
  const commits = await runGit(
    root,
    'log',
    '--max-count=50',
    '--format=%H',
    '--no-follow',
    '--no-renames',
    '--diff-filter=AMT',
    'HEAD',
    '--',
    file,
  );
  for (const commit of commits.split('\n').filter(Boolean)) {
    const content = await readAtCommit(root, commit, file);
    if (!content.equals(current)) return content;
  }
  throw new Error(`The history has no earlier version of ${file}.`);
}

export async function versionAt(root: string, file: string, given: string): Promise<Buffer> {
  const commit = await resolveCommit(root, given);
  return readAtCommit(root, commit, file).catch(() => Promise.reject(new Error(`Commit ${given} has no ${file}.`)));
}
