import { readFileSync } from 'node:fs';
import { execaSync } from 'execa';

/** Marks the prompts that the plugin sends, to tell them from the user's. */
export const OWN_PROMPT = { evolve: true };

export function isOwnPrompt(metadata: Record<string, unknown> | undefined): boolean {
  return metadata?.evolve === true;
}

/** Supplied where the user has defined no agent of this name. */
export const PLAIN_AGENT = { name: 'evolve', description: 'The agent that the hooks of the evolve workspace shape' };

/** Whether this process serves an `opencode run`. On version 2 that is a parent, which talks to it over stdio. */
export function isRunCommand(): boolean {
  const args = process.argv.includes('--stdio') ? parentArguments() : process.argv.slice(2);
  return args.find((arg) => !arg.startsWith('-')) === 'run';
}

function parentArguments(): string[] {
  try {
    if (process.platform === 'linux') return readFileSync(`/proc/${process.ppid}/cmdline`, 'utf8').split('\0').slice(1);
    return execaSync('ps', ['-o', 'args=', '-p', String(process.ppid)])
      .stdout.split(' ')
      .slice(1);
  } catch {
    return [];
  }
}
