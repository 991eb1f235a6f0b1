import { join, resolve } from 'node:path';
import { messageOf } from '../../support/errors.js';

/** Overrides whatever in the user's own set-up could prompt, sign, run a script or outlive the command. */
const CONFIG = {
  'core.hooksPath': '/dev/null',
  'core.fsmonitor': 'false',
  'core.autocrlf': 'false',
  'core.safecrlf': 'false',
  'core.quotePath': 'false',
  'commit.gpgSign': 'false',
  'log.showSignature': 'false',
  'color.ui': 'false',
  'gc.autoDetach': 'false',
  'maintenance.autoDetach': 'false',
};

const KILLED = 'git was killed by a signal';

/** git gives its causes only in words, which are fixed by `LC_ALL=C`. This is the one place that reads them. */
const CAUSES = {
  killed: new RegExp(`${KILLED}$`),
  ENOSPC: /(: No space left on device|Out of diskspace)\.?$/m,
  EDQUOT: /: (Dis[kc] q|Q)uota exceeded\.?$/m,
  EROFS: /: Read-only file system\.?$/m,
  EACCES: /insufficient permission for adding|\.git.*: Permission denied\.?$/m,
  'file vanished': /did not match any file|unable to stat|No such file/,
  'no repository': /not a git repository/,
  locked: /\.lock': File exists|cannot lock references/,
  'nothing to commit': /^(nothing (added )?to commit|no changes added)/m,
};

/** A git command that failed. It has a `code` and a `path`, as an error of the file system has. */
export class GitError extends Error {
  readonly code?: keyof typeof CAUSES;

  constructor(
    message: string,
    readonly path: string,
  ) {
    super(message || 'git failed without a message');
    this.code = (Object.keys(CAUSES) as Array<keyof typeof CAUSES>).find((code) => CAUSES[code].test(message));
  }
}

export function failedWith(error: unknown, ...codes: Array<GitError['code']>): boolean {
  return error instanceof GitError && codes.includes(error.code);
}

const SILENCE_LIMIT = 120_000;
const NAME = 'opencode-evolve';
const EMAIL = 'opencode-evolve@localhost';

interface Options {
  config?: Record<string, string>;
  /** The command takes paths and no pathspecs, and refuses to be told that they are literal. */
  plainPaths?: boolean;
  /** The path of an index file to use in place of the user's. */
  index?: string;
  /** The exit codes that are no failure. */
  succeeds?: number[];
}

/** Runs git on the workspace's own repository, never on one that encloses it. Throws on a non-zero exit. */
export function runGit(root: string, ...args: string[]): Promise<string> {
  return runGitWith(root, {}, args);
}

export function runGitWith(root: string, options: Options, args: string[]): Promise<string> {
  return attempt(root, async () => (await client(root, options)).raw(args));
}

/** A file's bytes at a commit, as a checkout would write them. */
export function readAtCommit(root: string, commit: string, file: string): Promise<Buffer> {
  return attempt(root, async () => (await client(root, {})).binaryCatFile(['--filters', `${commit}:${file}`]));
}

async function client(root: string, { config: added, plainPaths, index, succeeds = [0] }: Options) {
  const config = { ...CONFIG, ...added };
  const { simpleGit } = await import('simple-git');
  const env = {
    ...usersConfigVariables(),
    GIT_DIR: join(root, '.git'),
    GIT_WORK_TREE: root,
    GIT_LITERAL_PATHSPECS: plainPaths ? '0' : '1',
    ...(index && { GIT_INDEX_FILE: index }),
    GIT_OPTIONAL_LOCKS: '0',
    GIT_AUTHOR_NAME: NAME,
    GIT_AUTHOR_EMAIL: EMAIL,
    GIT_COMMITTER_NAME: NAME,
    GIT_COMMITTER_EMAIL: EMAIL,
  };
  const { PATH, HOME, XDG_CONFIG_HOME, TMPDIR, TZ } = process.env;
  return simpleGit({
    baseDir: root,
    config: Object.entries(config).map(([key, value]) => `${key}=${value}`),
    allowConfig: Object.keys(config),
    allowEnvironment: Object.keys(env),
    timeout: { block: SILENCE_LIMIT },
    // The library's own test takes a failure with nothing on stderr for a success.
    errors: (error, { exitCode, stdErr, stdOut }) =>
      succeeds.includes(exitCode)
        ? undefined
        : (error ?? Buffer.concat([...stdErr, ...stdOut, Buffer.from(exitCode === null ? KILLED : '\n')])),
  }).env({ PATH, HOME, XDG_CONFIG_HOME, TMPDIR, TZ, LC_ALL: 'C', ...env });
}

/** The variables that say where the user's git config is, which names their ignore file and their filters. */
function usersConfigVariables(): Record<string, string> {
  const { GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM, GIT_CONFIG_NOSYSTEM } = process.env;
  const paths = Object.entries({ GIT_CONFIG_GLOBAL, GIT_CONFIG_SYSTEM }).flatMap(([name, path]) =>
    path === undefined ? [] : [[name, path && resolve(path)]],
  );
  return { ...Object.fromEntries(paths), ...(GIT_CONFIG_NOSYSTEM && { GIT_CONFIG_NOSYSTEM }) };
}

async function attempt<T>(root: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const cause = messageOf(error).trim();
    if (!/spawn git ENOENT|Executable not found|ENOENT.*spawn '?git/.test(cause))
      throw new GitError(cause, join(root, '.git/HEAD'));
    throw new Error('git is not on the PATH. Install it, or set "git_commit": false.');
  }
}
