import type { Command } from 'commander';
import { describeChecks, describeRefusal, findingsOf } from '../../actors/hook-edit/describe-edit.js';
import { describeRollback } from '../../actors/hook-edit/probation/roll-back.js';
import { bytesOf } from '../../machines/hook-edit/edit.js';
import { acceptProposal, rejectProposal } from '../../runtime/review.js';
import { contentOf } from '../../workspace/editable/editable.js';
import { fileDiff } from '../../workspace/editable/text-diff.js';
import type { Proposal } from '../../workspace/records/proposals.js';
import type { Workspace } from '../../workspace/workspace.js';
import { colourDiff, paint } from '../colour.js';
import {
  type CommonOptions,
  indent,
  openWorkspace,
  print,
  printable,
  printColoured,
  printJson,
  workspaceCommand,
} from '../shared.js';

export function reviewCommand(): Command {
  const accept = workspaceCommand(
    'accept',
    'check a proposal against the file as it is now, and install it on probation',
  )
    .argument('<id>', 'the proposal')
    .action((id: string, _, command: Command) => acceptOne(id, command.optsWithGlobals()));
  const reject = workspaceCommand('reject', 'drop a proposal, and tell the agent why')
    .argument('<id>', 'the proposal')
    .argument('[reason...]', 'for the agent')
    .action((id: string, reason: string[], _, command: Command) => rejectOne(id, reason, command.optsWithGlobals()));
  return workspaceCommand('review', "show the agent's proposed edits, each with its diff and rehearsal")
    .addCommand(accept)
    .addCommand(reject)
    .action(list);
}

/** Opens the workspace. What goes wrong beside the command's own work, such as a commit, is shown as it happens. */
export function openTelling(options: CommonOptions): Workspace {
  const workspace = openWorkspace(options);
  workspace.log.subscribe(({ alert, message = '' }) => alert && process.stderr.write(`${printable(message)}\n`));
  return workspace;
}

async function list(options: CommonOptions): Promise<void> {
  const { root, proposals: stored } = openTelling(options);
  const proposals = await Promise.all(stored.list().map((proposal) => toShown(root, proposal)));
  if (options.json) return printJson({ proposals });
  if (proposals.length === 0) return print('No proposal waits.');
  for (const proposal of proposals) {
    const { id, subject, reason, created, session, diff, cases = [], fileChanged } = proposal;
    const since = fileChanged
      ? ['The file has changed since. Accepting applies this diff to it, if it still fits.']
      : [];
    const added = cases.map((each) => `It adds the case ${JSON.stringify(each)}`);
    printColoured(`${paint('bold', printable(`${id}  ${subject}`))}  ${printable(`(${created}, session ${session})`)}`);
    if (reason) print(indent(`Reason: ${reason}`));
    printColoured('', indent(colourDiff(printable(diff))), '');
    print(indent([...added, ...describeChecks(proposal), ...since].join('\n')), '');
  }
  print('opencode-evolve review accept <id>', 'opencode-evolve review reject <id> [reason]');
}

async function toShown(root: string, proposal: Proposal) {
  const { before: _before, candidate: _candidate, ...shown } = proposal;
  const [before, now] = [bytesOf(proposal, 'before'), contentOf(root, proposal.file)];
  return {
    ...shown,
    diff: await fileDiff(proposal.file, before, bytesOf(proposal, 'candidate')),
    fileChanged: before ? !now?.equals(before) : now !== undefined,
  };
}

async function acceptOne(given: string, options: CommonOptions): Promise<void> {
  const { proposal, result } = await acceptProposal(openTelling(options), given);
  const { id, file } = proposal;
  const { outcome } = result;
  const checks = findingsOf(result);
  const error =
    outcome === 'refused'
      ? `${describeRefusal(result)} The proposal still waits: drop it with \`opencode-evolve review reject ${id}\`.`
      : (outcome === 'rolledBack' || outcome === 'notRolledBack') &&
        `${describeRollback(result)}\n${result.strike.failure}`;
  if (error && !options.json) throw new Error(error);
  if (error) process.exitCode = 1;
  if (options.json) return printJson({ id, file, accepted: !error, ...(error ? { error } : checks) });
  if (outcome === 'unchanged') return print(`${file} has this content already.`);
  print(
    `${result.draft.removes ? 'Removed' : 'Installed'} ${file}${outcome === 'onProbation' ? ', on probation' : ''}.`,
    ...describeChecks(checks),
  );
}

async function rejectOne(given: string, reason: string[], options: CommonOptions): Promise<void> {
  const { id, file } = await rejectProposal(openTelling(options), given, reason.join(' ').trim());
  if (options.json) printJson({ id, file, rejected: true });
  else print(`Rejected the edit of ${file}. The agent is told in its next turn.`);
}
