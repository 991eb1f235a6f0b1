import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { ifPresent } from '../../support/errors.js';
import { EDITORS_FILES, SECRETS, words } from '../../support/file-names.js';
import { TEMPORARY_PREFIX, writeAtomically } from '../../support/files.js';
import { STATE_FILE, STORE_FOLDER } from '../locate.js';
import { gitFolder } from './obstacles.js';
import { runGitWith } from './run-git.js';

export const RUNTIME_FILES = [
  `/${STORE_FOLDER}/`,
  `/${STATE_FILE}`,
  `/${STATE_FILE}.corrupt-*`,
  `${TEMPORARY_PREFIX}*`,
];

export const DEPENDENCIES = words(`
  node_modules/ bower_components/ .pnpm-store/ .npm/ .venv/ venv/ site-packages/ .tox/ .nox/ .direnv/
  .gradle/ .terraform/ .cache/ .next/ .turbo/ .parcel-cache/ .mypy_cache/ .pytest_cache/ .ruff_cache/
`);

/** These files are left out in silence, since nobody misses them. */
export const LITTER = [...words('__pycache__/ *.pyc .DS_Store'), ...EDITORS_FILES];

/** What our own commits leave out, unless the user's patterns say otherwise. */
export const OUR_PATTERNS = [...SECRETS, ...DEPENDENCIES, ...LITTER];

export function isRuntimeFile(name: string): boolean {
  return (
    name.startsWith(`${STORE_FOLDER}/`) ||
    name.replace(/\.corrupt-.*/, '') === STATE_FILE ||
    `/${name}`.includes(`/${TEMPORARY_PREFIX}`)
  );
}

/** Keeps the plugin's own files out of the user's `git status` and `git add` too. */
export async function excludeRuntimeFiles(root: string): Promise<void> {
  const folder = gitFolder(root);
  const common = ifPresent(() => readFileSync(join(folder, 'commondir'), 'utf8').trim()) ?? '.';
  const path = resolve(folder, common, 'info/exclude');
  const text = ifPresent(() => readFileSync(path, 'utf8')) ?? '';
  const missing = RUNTIME_FILES.filter((pattern) => !text.split('\n').includes(pattern));
  if (missing.length > 0) await writeAtomically(path, `${[text.trimEnd(), ...missing].join('\n')}\n`);
}

/** The path of the user's own global ignore file, which need not exist. */
export async function usersExcludes(root: string): Promise<string> {
  const usual = join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'git/ignore');
  const args = ['config', '--path', `--default=${usual}`, 'core.excludesFile'];
  const given = excludesFromVariables();
  return resolve(root, (await runGitWith(root, { config: given ? { 'core.excludesFile': given } : {} }, args)).trim());
}

/** Config in `GIT_CONFIG_COUNT` and its pairs is not passed on to git as a whole, since it could run programs. */
function excludesFromVariables(): string | undefined {
  const { env } = process;
  for (let index = Math.min(Number(env.GIT_CONFIG_COUNT), 1000) - 1; index >= 0; index--) {
    if (env[`GIT_CONFIG_KEY_${index}`]?.toLowerCase() === 'core.excludesfile') return env[`GIT_CONFIG_VALUE_${index}`];
  }
  return undefined;
}

/**
 * Writes the ignore file that only our own git commands use, and gives its path. It stands in for the user's global one,
 * which has the lowest rank, so any `!` pattern of theirs wins over it.
 */
export async function writeExcludes(root: string, users: string): Promise<string> {
  const path = join(gitFolder(root), 'info/evolve-exclude');
  const theirs = ifPresent(() => (statSync(users).isFile() ? readFileSync(users, 'utf8') : '')) ?? '';
  const text = [...OUR_PATTERNS, theirs.replace(/^\uFEFF/, '')].join('\n');
  if (ifPresent(() => readFileSync(path, 'utf8')) !== text) await writeAtomically(path, text);
  return path;
}
