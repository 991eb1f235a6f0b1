import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { oneLine } from '../../support/strings.js';
import { readStatus } from '../../workspace/git/changes.js';
import { usersExcludes } from '../../workspace/git/excludes.js';
import { findObstacle, gitLocks } from '../../workspace/git/obstacles.js';
import { runGit } from '../../workspace/git/run-git.js';
import { secretsInHistory } from '../../workspace/git/secrets.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Finding, ok, problem, warning } from './finding.js';

const MOST_NAMED = 20;

export async function checkGit({ root, settings }: Workspace): Promise<Finding[]> {
  const exists = existsSync(join(root, '.git'));
  const secrets = exists ? await checkSecrets(root) : [];
  if (!settings.git_commit) return [ok('git: turned off by git_commit'), ...secrets];
  try {
    if (exists) return [...(await checkRepository(root)), ...secrets];
    await runGit(root, 'version');
    return [ok('git: the repository is made when opencode first loads the plugin')];
  } catch (error) {
    return [problem(`git: ${messageOf(error)}`)];
  }
}

async function checkRepository(root: string): Promise<Finding[]> {
  const status = await readStatus(root, await usersExcludes(root));
  const obstacle = await findObstacle(root, status);
  if (obstacle) return [warning(`git: nothing is committed until you ${obstacle}.`)];
  const locks = gitLocks(root).map((lock) =>
    warning(`git: ${lock} holds commits back. If no git is running, remove it.`),
  );
  return locks.length > 0 ? locks : [ok('git: the repository works')];
}

async function checkSecrets(root: string): Promise<Finding[]> {
  const files = await secretsInHistory(root).catch(() => []);
  if (files.length === 0) return [];
  const named = files.slice(0, MOST_NAMED).map((file) => oneLine(file));
  const more = files.length > MOST_NAMED ? ` and ${files.length - MOST_NAMED} more` : '';
  return [
    warning(
      `git: the history has what may be secrets: ${named.join(', ')}${more}.\nReplace any real key, and stop tracking its file with git rm --cached. Old commits keep it until you rewrite them.`,
    ),
  ];
}
