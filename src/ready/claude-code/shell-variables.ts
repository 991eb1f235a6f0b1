import { statSync } from 'node:fs';
import { attempt } from '../tool-call/paths.js';
import { Memory } from './memory.js';
import { runProcess, shellPath } from './run-command.js';
import { ENV_FILE, type Session } from './session.js';

const SECONDS = 10;
/** Lists the variables before and after the file is read, with an empty entry between. */
const SCRIPT = '/usr/bin/env -0; printf "\\0"; . "$0" >&2; /usr/bin/env -0';
const SET_BY_SHELL = ['_', 'PWD', 'OLDPWD', 'SHLVL'];

/** The variables that SessionStart has exported in `CLAUDE_ENV_FILE`, for the agent's commands. A subagent gets its parent's. */
export async function shellVariables(session: Session): Promise<Record<string, string> | undefined> {
  const { id, parent, directory } = session.ref;
  const file = new Memory(session.workspace, parent ?? id).pathOf(ENV_FILE);
  if (!session.listensTo('SessionStart') || !attempt(() => statSync(file).size)) return undefined;

  const { code, stdout } = await runProcess([shellPath(), '-c', SCRIPT, file], { folder: directory, seconds: SECONDS });
  const [before = [], after = []] = stdout
    .toString()
    .split('\0\0')
    .map((list) => list.split('\0').filter(Boolean));
  if (code !== 0 || after.length === 0) {
    session.reportOnce(
      "What a SessionStart hook wrote to CLAUDE_ENV_FILE exits or hangs, so the agent's commands lack its variables.",
    );
    return undefined;
  }
  const changed = after
    .filter((entry) => !before.includes(entry))
    .map((entry) => [entry.slice(0, entry.indexOf('=')), entry.slice(entry.indexOf('=') + 1)] as const)
    .filter(([name]) => /^\w+$/.test(name) && !SET_BY_SHELL.includes(name));
  return changed.length > 0 ? Object.fromEntries(changed) : undefined;
}
