import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { promisify } from 'node:util';

/** The git commands that are running, each as its list of arguments. */
export interface RunningGits {
  commands: string[][];
  /** The list has only those that run in the workspace. Otherwise it has those of the whole machine. */
  isExact: boolean;
}

const PS_PATIENCE = 5000;

/** Gives `undefined` where neither /proc nor `ps` can list processes. */
export async function runningGits(root: string): Promise<RunningGits | undefined> {
  if (existsSync('/proc/self/cwd')) return { commands: fromProc(realpathSync(root)), isExact: true };
  return fromPs().then(
    (commands) => ({ commands, isExact: false }),
    () => undefined,
  );
}

function fromProc(folder: string): string[][] {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const isHere =
        readFileSync(`/proc/${pid}/comm`, 'utf8') === 'git\n' && readlinkSync(`/proc/${pid}/cwd`) === folder;
      return isHere ? [readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0')] : [];
    } catch {
      // The process has ended, or belongs to another user.
      return [];
    }
  });
}

/** `ps` joins the arguments with spaces, which is good enough for finding a word such as `commit` among them. */
async function fromPs(): Promise<string[][]> {
  const options = { timeout: PS_PATIENCE, maxBuffer: Infinity };
  const { stdout } = await promisify(execFile)('ps', ['-A', '-ww', '-o', 'args='], options);
  if (!stdout.trim()) throw new Error('ps lists nothing, not even itself');
  return stdout.split('\n').flatMap((line) => (/(^|\/)git /.test(line.trim()) ? [line.split(' ')] : []));
}
