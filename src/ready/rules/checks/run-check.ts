import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';
import { plainText } from '../../../support/plain-text.js';
import { attempt } from '../../tool-call/paths.js';
import { ruleLimits } from '../limits.js';

export interface Failure {
  /** How it ended, such as "exits with 1". */
  how: string;
  /** The end of what it printed. */
  output: string;
  /** It never got to a verdict, so the agent has nothing to mend. */
  isUnfinished: boolean;
}

/**
 * A check has a process group of its own, so that all it starts can be ended. If the hook is killed, its end of stdin
 * closes, and the first command here then ends the group.
 */
const WRAPPER = `exec 3<&0; (read -r _ <&3; kill -9 0) >/dev/null 2>&1 &
shell=$(command -v bash) || shell=/bin/sh; exec "$shell" -c "$1" </dev/null 3<&- 2>&1`;

/** What a check has left behind may hold its output open, so the rest of that is waited for only this long. */
const LAST_OUTPUT_WAIT = 500;

/** Runs a command as the agent's shell would, with no terminal. Gives nothing if it passes. */
export async function runCheck(command: string, folder: string, milliseconds: number): Promise<Failure | undefined> {
  const env = { ...process.env, PWD: folder };
  const child = spawn('/bin/sh', ['-c', WRAPPER, 'sh', command], { cwd: folder, env, detached: true });
  let printed = '';
  child.stdout?.setEncoding('utf8').on('data', (text: string) => {
    printed = (printed + text).slice(-4 * ruleLimits.checkOutput);
  });
  const closed = new Promise((resolve) => child.on('close', resolve));
  let timer: NodeJS.Timeout | undefined;
  const ending = await new Promise<Omit<Failure, 'output'> | undefined>((resolve) => {
    const how = `was stopped after ${Math.round(milliseconds / 1000)} s`;
    timer = setTimeout(() => resolve({ how, isUnfinished: true }), milliseconds);
    child.on('error', ({ message }) => resolve({ how: `can't start in ${folder} (${message})`, isUnfinished: true }));
    child.on('exit', (code, signal) => {
      resolve(code === 0 ? undefined : { how: signal ? `gets ${signal}` : `exits with ${code}`, isUnfinished: false });
    });
  });
  clearTimeout(timer);
  const { pid } = child;
  if (pid) attempt(() => process.kill(-pid, 'SIGKILL'));
  await Promise.race([closed, sleep(LAST_OUTPUT_WAIT, undefined, { ref: false })]);
  const output = plainText(stripVTControlCharacters(printed).replace(/\r+\n?/g, '\n')).trim();
  return ending && { ...ending, output: output.slice(-ruleLimits.checkOutput).replace(/^[\udc00-\udfff]/, '') };
}

/** The output is the project's text, and must not pass for the owner's words. */
export function quotedOutput({ output }: Failure): string {
  return output ? `The end of its output:\n${output.replace(/^/gm, '> ')}` : 'It prints nothing.';
}
