import type { Style } from '../runtime/commands/answer.js';
import type { Front } from '../runtime/commands/owner-commands.js';
import { plainJson } from '../support/plain-text.js';
import { colourDiff, paint } from './colour.js';
import { type CommonOptions, openWorkspace, printable, workspaceCommand } from './shared.js';

/** Runs the commands that `/evolve` has too, prints their answers, and sets the exit code. */
export const shellFront: Front = {
  command: workspaceCommand,
  async run(typed, work) {
    const options: CommonOptions = typed.optsWithGlobals();
    const workspace = openWorkspace(options);
    // The plugin never hears of what goes wrong beside the command's own work, such as a stored file that is set aside.
    workspace.log.subscribe(
      ({ alert, message = '' }) => alert && process.stderr.write(`opencode-evolve: ${printable(message)}\n`),
    );
    const { text, json, hasFailed, isBadNews, afterShown } = await work(workspace, styleFor(options), process.cwd());
    if (hasFailed && !options.json) throw new Error(text);
    if (hasFailed || isBadNews) process.exitCode = 1;
    await written(options.json ? plainJson(json, 2) : text);
    await afterShown?.();
    // A hook that hangs at discover would keep this process alive.
    if (typed.name() === 'status') process.exit();
  },
};

function styleFor({ json }: CommonOptions): Style {
  return {
    program: 'opencode-evolve',
    hasColumns: true,
    paint,
    paintDiff: colourDiff,
    sayWaiting(what) {
      if (!json && process.stderr.isTTY) process.stderr.write(`${what} Ctrl-C stops only the waiting.\n`);
    },
  };
}

/** Prints, and rejects if the text did not get out, as under `| head`. */
function written(text: string): Promise<void> {
  return new Promise((resolve, reject) =>
    process.stdout.write(`${text}\n`, (error) => (error ? reject(error) : resolve())),
  );
}
