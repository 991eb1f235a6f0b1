/** Finds the interpreters and their packages, which a confined hook may read wherever they are installed. */

import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { firstBytes, isCompiled, namesIn, statOf } from '../../support/files.js';
import { findProgram, foldersOf } from '../../support/find-program.js';
import { readScript } from '../source/source-names.js';
import type { Environment } from './environment.js';
import { ancestorsOf, topName, trace } from './paths.js';

/** These are looked up on the PATH, because a link to them often leads into a version manager's folder. */
const INTERPRETERS = ['python3', 'python', 'node', 'bun', 'deno', 'ruby'];

/** Where package managers install, from the home folder. */
const IN_HOME = [
  '.local/lib',
  '.local/share/uv/python',
  '.local/share/uv/tools',
  '.local/share/pipx/venvs',
  '.bun/install',
  '.volta/tools',
  '.node_modules',
];

/** Version managers look for these in the home folder, and above the folder in which a program starts. */
const VERSION_FILES = ['.python-version', '.node-version', '.nvmrc', '.ruby-version', '.tool-versions'];

/** What lies beside an installation's `bin`. Its `etc` and `share` are left out, since they may hold credentials. */
const BESIDE_BIN = ['lib', 'lib64', 'libexec', 'pyvenv.cfg'];
/** conda's programs have certificates and other data of their own. Private keys would lie beside these. */
const OWN_DATA = [
  ...['cert.pem', 'cacert.pem', 'certs', 'openssl.cnf'].map((name) => `ssl/${name}`),
  ...['zoneinfo', 'terminfo', 'git-core'].map((name) => `share/${name}`),
];
/** Homebrew keeps each package in `Cellar/`, and programs find their libraries through the links in `opt/` and `lib/`. */
const OF_HOMEBREW = [
  ...['Cellar', 'opt', 'lib', 'share', 'etc/ca-certificates'],
  ...['cert.pem', 'certs', 'openssl.cnf'].map((name) => `etc/openssl@3/${name}`),
];
/** What a version manager's shims need. */
const MANAGER = /^(.*\/\.?(?:pyenv|rbenv|nodenv|asdf|mise))\/(?:shims|bin|plugins|versions|installs)(?:\/|$)/;

/** The folders in which programs and modules are looked for. */
export function searchPaths({ PATH, PYTHONPATH, NODE_PATH, LD_LIBRARY_PATH }: Environment): string[] {
  const folders = [PATH, PYTHONPATH, NODE_PATH, LD_LIBRARY_PATH].flatMap(foldersOf);
  // Under WSL the PATH has Windows' folders too.
  return [...new Set(folders)].filter((folder) => isAbsolute(folder) && !/^\/mnt\/[a-z]\//.test(folder));
}

/** The paths that it takes to run these scripts and the programs on the PATH. Some of them may not exist. */
export function toolchainPaths(root: string, scripts: string[], env: Environment, project?: string): string[] {
  const folders = searchPaths(env);
  const starts = [root, project ?? []].flat();
  const environments = starts.map((folder) => join(folder, '.venv/bin/python'));
  const shebangs = scripts.map((script) => interpreterOf(script) ?? '').filter(Boolean);
  const programs = [...new Set([...INTERPRETERS, ...shebangs])].flatMap((name) =>
    name.includes('/') ? resolve(root, name) : (findProgram(name, { folders }) ?? []),
  );
  const { HOME, PYENV_ROOT, UV_PYTHON_INSTALL_DIR, VIRTUAL_ENV, JAVA_HOME, GEM_HOME } = env;
  return [
    ...new Set([
      ...folders.flatMap((folder) => [folder, ...installationOf(folder)]),
      ...[...programs, ...environments].flatMap((program) => pathsOfProgram(program)),
      ...(HOME ? IN_HOME.map((path) => join(HOME, path)) : []),
      ...[HOME ?? [], ...starts.flatMap(ancestorsOf)]
        .flat()
        .flatMap((folder) => VERSION_FILES.map((name) => join(folder, name))),
      ...[PYENV_ROOT, UV_PYTHON_INSTALL_DIR, VIRTUAL_ENV, JAVA_HOME, GEM_HOME].flatMap((path) => path || []),
      ...ancestorsOf(root).map((folder) => join(folder, 'node_modules')),
    ]),
  ].filter(isAbsolute);
}

/**
 * uv must write in its cache, so a script gets an empty one that holds the user's downloads, read-only. From those uv builds
 * the script's environment anew, offline.
 */
export function uvCache(scripts: string[], { HOME }: Environment): { paths: string[]; env: Environment } | undefined {
  if (!HOME || !scripts.some((script) => /\buvx? /.test(startOf(script).toString() + readScript(script))))
    return undefined;
  const folder = join(HOME, '.cache/uv');
  const downloads = namesIn(folder).filter((name) => /^(archive|wheels|simple)-v/.test(name));
  return {
    paths: downloads.map((name) => join(folder, name)),
    env: { UV_OFFLINE: '1', UV_LINK_MODE: 'symlink', UV_CACHE_DIR: folder },
  };
}

/** The program that a script's shebang names: a path, or the name that `env` is to look up. */
export function interpreterOf(script: string): string | undefined {
  const [, program, words = ''] = /^#![ \t]*([^ \t\n]{1,240})(?=[ \t\n])(.*)/.exec(startOf(script).toString()) ?? [];
  if (!program?.endsWith('/bin/env')) return program;
  return words.split(/\s+/).find((word) => /^\w[\w.-]*$/.test(word));
}

/** The agent may write a shebang, so one that names anything but a program shows nothing. */
function pathsOfProgram(program: string, isBase = false): string[] {
  const stats = statOf(program);
  const start = stats?.isFile() && stats.mode & 0o111 ? startOf(program) : Buffer.of();
  if (!isCompiled(start) && start.indexOf('#!') !== 0) return [];
  const { real, links } = trace(program);
  const steps = [program, ...links.map(({ path }) => path).filter((path) => statOf(path)?.isFile()), real];
  const base = isBase ? undefined : baseOfVirtualEnvironment(dirname(dirname(program)));
  return [
    ...steps.flatMap((path) => [path, ...installationOf(dirname(path))]),
    ...(base ? pathsOfProgram(join(base, 'python3'), true) : []),
  ];
}

/** What the programs in a folder need of the installation that it belongs to. */
export function installationOf(folder: string): string[] {
  const whole = MANAGER.exec(folder)?.[1] ?? /^.*?\/node_modules(?=\/)/.exec(folder)?.[0];
  const homebrew = ancestorsOf(folder).find(
    (prefix) => /^(s?bin|opt|Cellar)$/.test(topName(prefix, folder) ?? '') && statOf(join(prefix, 'Cellar')),
  );
  const ofHomebrew = homebrew ? OF_HOMEBREW.map((name) => join(homebrew, name)) : [];
  if (whole) return [whole, ...ofHomebrew];
  if (basename(folder) !== 'bin') return ofHomebrew;
  const prefix = dirname(folder);
  const beside = prefix === homedir() ? BESIDE_BIN : [...BESIDE_BIN, ...OWN_DATA];
  return [folder, ...beside.map((name) => join(prefix, name)), ...ofHomebrew];
}

function baseOfVirtualEnvironment(folder: string): string | undefined {
  return /^home\s*=\s*(\/.*?)\s*$/m.exec(startOf(join(folder, 'pyvenv.cfg')).toString())?.[1];
}

function startOf(path: string): Buffer {
  try {
    return statOf(path)?.isFile() ? firstBytes(path) : Buffer.of();
  } catch {
    return Buffer.of();
  }
}
