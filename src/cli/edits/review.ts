import type { Command } from 'commander';
import type { ReviewAnswer, Style } from '../../runtime/review.js';
import { acceptProposal, listProposals, rejectProposal } from '../../runtime/review.js';
import type { Workspace } from '../../workspace/workspace.js';
import { colourDiff, paint } from '../colour.js';
import { type CommonOptions, openWorkspace, printable, printColoured, printJson, workspaceCommand } from '../shared.js';

const STYLE: Style = {
  program: 'opencode-evolve',
  mark: (kind, text) => (kind === 'diff' ? colourDiff(text) : paint(kind === 'heading' ? 'bold' : 'yellow', text)),
};

export function reviewCommand(): Command {
  const accept = workspaceCommand(
    'accept',
    'check a proposal against the file as it is now, and install it on probation, with its grant',
  )
    .argument('<id>', 'the proposal')
    .action((id: string, _, command: Command) => answer(command, (workspace) => acceptProposal(workspace, id, STYLE)));
  const reject = workspaceCommand('reject', 'drop a proposal, and tell the agent why')
    .argument('<id>', 'the proposal')
    .argument('[reason...]', 'for the agent')
    .action((id: string, reason: string[], _, command: Command) =>
      answer(command, (workspace) => rejectProposal(workspace, id, reason.join(' '))),
    );
  return workspaceCommand('review', "show the agent's proposed edits, each with its diff and rehearsal")
    .addCommand(accept)
    .addCommand(reject)
    .action((_, command: Command) => answer(command, (workspace) => listProposals(workspace, STYLE)));
}

/** Opens the workspace. What goes wrong beside the command's own work, such as a commit, is shown as it happens. */
export function openTelling(options: CommonOptions): Workspace {
  const workspace = openWorkspace(options);
  workspace.log.subscribe(({ alert, message = '' }) => alert && process.stderr.write(`${printable(message)}\n`));
  return workspace;
}

async function answer(command: Command, review: (workspace: Workspace) => Promise<ReviewAnswer>): Promise<void> {
  const options: CommonOptions = command.optsWithGlobals();
  const { text, json, hasFailed } = await review(openTelling(options));
  if (hasFailed && !options.json) throw new Error(text);
  if (hasFailed) process.exitCode = 1;
  if (options.json) printJson(json);
  else printColoured(text);
}
