import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ifPresent } from '../../support/errors.js';
import { oneLine } from '../../support/strings.js';
import { TEMPORARY_PREFIX, writeAtomically } from '../files.js';
import { STATE_FILE, STORE_FOLDER } from '../locate.js';
import { clearStaleLocks, gitFolder, operationInProgress } from './obstacles.js';
import { runGit } from './run-git.js';

const RUNTIME_FILES = [`/${STORE_FOLDER}/`, `/${STATE_FILE}`, `/${STATE_FILE}.corrupt-*`, `${TEMPORARY_PREFIX}*`];

/** Commits every change in the workspace, if there is one. Gives the name of a merge or rebase that it must wait for. */
export async function commitAll(root: string, subject: string, body?: string): Promise<string | undefined> {
  const operation = operationInProgress(root);
  if (operation) return operation;
  await clearStaleLocks(root);
  if (!existsSync(join(root, '.git'))) await initialise(root);
  await excludeRuntimeFiles(root);

  // `--branch` makes it print something, which spares the 50 ms that simple-git waits after a silent command.
  const status = () => runGit(root, 'status', '--porcelain', '--branch', '-uall', '--ignore-submodules=dirty');
  // A crash during `git init` leaves half a repository, which another `git init` completes.
  const [branch = '', ...changes] = (await status().catch(() => initialise(root).then(status))).trimEnd().split('\n');
  const isFirst = branch.startsWith('## No commits yet');
  if (!isFirst && changes.every((line) => line.slice(3) === STATE_FILE)) return undefined;

  // One file that git refuses, such as an empty nested repository, must not keep the others out.
  const refusal = await runGit(root, 'add', '--all', '--verbose', '--ignore-errors').then(
    () => undefined,
    (error: unknown) => error,
  );
  // An older repository may track the state file, and then excluding it has no effect.
  if (changes.some((line) => line.slice(3) === STATE_FILE)) await runGit(root, 'reset', '--', STATE_FILE);
  if (isFirst && !refusal) await commit(root, ['initial'], '--allow-empty');
  else if (await runGit(root, 'diff', '--cached', '--name-only'))
    await commit(root, isFirst ? ['initial'] : [subject, body]);
  if (refusal) throw refusal;
  return undefined;
}

function initialise(root: string): Promise<string> {
  return runGit(root, 'init', '--initial-branch=main');
}

function commit(root: string, [subject = '', body]: Array<string | undefined>, ...flags: string[]): Promise<string> {
  const message = [oneLine(subject, 100), body && oneLine(body, 1000)].filter(Boolean).join('\n\n');
  return runGit(root, 'commit', '--no-verify', '--cleanup=whitespace', ...flags, `--message=${message}`);
}

async function excludeRuntimeFiles(root: string): Promise<void> {
  const folder = gitFolder(root);
  const common = ifPresent(() => readFileSync(join(folder, 'commondir'), 'utf8').trim()) ?? '.';
  const path = resolve(folder, common, 'info/exclude');
  const text = ifPresent(() => readFileSync(path, 'utf8')) ?? '';
  const missing = RUNTIME_FILES.filter((pattern) => !text.split('\n').includes(pattern));
  if (missing.length > 0) await writeAtomically(path, `${[text.trimEnd(), ...missing].join('\n')}\n`);
}
