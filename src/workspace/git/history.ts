import { oneLine } from '../../support/strings.js';
import { readAtCommit, runGit, runGitWith } from './run-git.js';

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

/** The latest commit, or `undefined` if there is no commit, no repository or no git. */
export function headOf(root: string): Promise<string | undefined> {
  return runGit(root, 'rev-parse', '--verify', 'HEAD').then(
    (id) => id.trim(),
    () => undefined,
  );
}

/** A commit counts as its own ancestor. */
export async function isAncestor(root: string, commit: string, of: string): Promise<boolean> {
  return (await runGitWith(root, { succeeds: [0, 1] }, ['merge-base', commit, of])).trim() === commit;
}

/** The last 50 versions of a file, the newest first. */
export async function* committedVersions(
  root: string,
  file: string,
): AsyncGenerator<{ commit: string; time: number; content: Buffer }> {
  const options = ['--max-count=50', '--format=%H %ct', '--no-follow', '--no-renames', '--diff-filter=AMT'];
  for (const line of (await runGit(root, 'log', ...options, 'HEAD', '--', file)).split('\n').filter(Boolean)) {
    const [commit = '', seconds] = line.split(' ');
    yield { commit, time: Number(seconds) * 1000, content: await readAtCommit(root, commit, file) };
  }
}

export async function versionAtCommit(root: string, file: string, given: string): Promise<Buffer> {
  const commit = await resolveCommit(root, given);
  return readAtCommit(root, commit, file).catch(() => Promise.reject(new Error(`Commit ${given} has no ${file}.`)));
}

export async function commitHas(root: string, given: string, file: string): Promise<boolean> {
  return (await runGit(root, 'ls-tree', await resolveCommit(root, given), '--', file)) !== '';
}

export interface Commit {
  id: string;
  /** Milliseconds since 1970. */
  time: number;
  subject: string;
  files: string[];
}

/** The latest commits that changed something in these folders, each with its files there. */
export async function commitsIn(root: string, folders: string[], count: number): Promise<Commit[]> {
  const options = [
    `--max-count=${count}`,
    '--format=%x00%x00%H %ct %s',
    '--name-only',
    '--no-renames',
    '--no-merges',
    '-z',
  ];
  const log = await runGit(root, 'log', ...options, 'HEAD', '--', ...folders);
  return log.split(/\0{2,}/).flatMap((entry) => {
    const [, id, seconds, subject = '', files = ''] = /^(\w+) (\d+) ([^\0]*)\0\n(.*)$/s.exec(entry) ?? [];
    return id ? [{ id, time: Number(seconds) * 1000, subject, files: files.split('\0').filter(Boolean) }] : [];
  });
}

/** What a commit changed in these folders. */
export function diffOfCommit(root: string, commit: string, folders: string[]): Promise<string> {
  return runGit(root, 'show', '--format=', '--no-ext-diff', '--no-textconv', '--no-renames', commit, '--', ...folders);
}
