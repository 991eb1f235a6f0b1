import { isSecret } from '../../support/file-names.js';
import { runGit } from './run-git.js';

/** The files of any commit on any branch whose names are those of well-known secrets, or of copies of them. */
export async function secretsInHistory(root: string): Promise<string[]> {
  const args = ['--all', '--root', '--format=', '--name-only', '--no-renames', '--diff-filter=A', '-z'];
  return [...new Set((await runGit(root, 'log', ...args)).split('\0'))].filter(isSecret);
}
