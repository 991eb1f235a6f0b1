import { join } from 'node:path';
import { execa } from 'execa';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';

const TIMEOUT = 60_000;

/**
 * Runs a command that a ready-made hook offers the owner, and gives its answer as text and as JSON. It is a process of its own,
 * so nothing of the hook is loaded here, and a slow pattern can't hold opencode up.
 */
export async function runReadyCommand(hook: string, input: object): Promise<{ text: string; json: unknown }> {
  const { stdout, stderr, failed, shortMessage } = await execa(
    '/bin/sh',
    [join(PACKAGE_FOLDER, 'dist/ready/run.sh'), hook, 'command'],
    {
      input: JSON.stringify(input),
      env: { OPENCODE_EVOLVE_RUNTIME: process.execPath },
      timeout: TIMEOUT,
      reject: false,
    },
  );
  if (failed) throw new Error(stderr || shortMessage);
  const { error, result } = JSON.parse(stdout);
  if (error) throw new Error(error);
  return result;
}
