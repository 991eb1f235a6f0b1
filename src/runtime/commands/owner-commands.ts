import type { Command } from 'commander';
import type { Work } from './answer.js';
import { beat } from './beat.js';
import { listHistory, showEntry } from './history.js';
import { showInbox } from './inbox.js';
import { showJobs } from './jobs.js';
import { pause, resume } from './pause.js';
import { revert } from './revert.js';
import { acceptProposal, listProposals, rejectProposal } from './review.js';
import { rules } from './rules.js';
import { showStatus } from './status.js';

/** The place where the commands are typed: a shell, or opencode. */
export interface Front {
  /** Makes a command with the options that all have there. */
  command(name: string, description: string): Command;
  /** Does the work of the command that was typed, and shows its answer. */
  run(typed: Command, work: Work): Promise<void>;
}

/** The commands that the command line and `/evolve` share, each with its words and its work. */
export function ownerCommands({ command, run }: Front): Command[] {
  return [
    command('status', 'show the heartbeat, the budget, and all that needs you').action((_, typed) =>
      run(typed, showStatus),
    ),

    command('jobs', "show each job's schedule, next time, last outcome and cost").action((_, typed) =>
      run(typed, showJobs),
    ),

    command('rules', 'show each rule, and how often it has stopped something')
      .addCommand(
        command('approve', "let the check of a rule in this project's .evolve/rules/ run")
          .argument('<name>', 'the rule')
          .action((name: string, _, typed) =>
            run(typed, (workspace, _style, directory) => rules(workspace, directory, name)),
          ),
      )
      .action((_, typed) => run(typed, (workspace, _style, directory) => rules(workspace, directory))),

    command('inbox', 'show the unread reports and alerts, and mark them read')
      .option('--all', 'show those that were read too')
      .option('--keep', 'leave them unread')
      .action((options, typed) => run(typed, (workspace) => showInbox(workspace, options))),

    command('beat', 'beat now, whatever the schedule, the hours or a pause, and print the outcome')
      .option('--job <name>', 'run this job now, in place of a beat')
      .action(({ job }, typed) => run(typed, (workspace, style) => beat(workspace, job, style))),

    command('pause', 'hold the heartbeat, across restarts')
      .argument('[duration...]', 'how long, such as 2h, tomorrow or until monday (default: until resume)')
      .action((words: string[], _, typed) => run(typed, (workspace, style) => pause(workspace, words, style))),

    command('resume', 'end a pause, and give the pace back to the settings').action((_, typed) => run(typed, resume)),

    command('review', "show the agent's proposed edits, each with its diff and rehearsal")
      .addCommand(
        command('accept', 'check a proposal against the file as it is now, and install it on probation, with its grant')
          .argument('<id>', 'the proposal')
          .action((id: string, _, typed) => run(typed, (workspace, style) => acceptProposal(workspace, id, style))),
      )
      .addCommand(
        command('reject', 'drop a proposal, and tell the agent why')
          .argument('<id>', 'the proposal')
          .argument('[reason...]', 'for the agent')
          .action((id: string, reason: string[], _, typed) =>
            run(typed, (workspace) => rejectProposal(workspace, id, reason.join(' '))),
          ),
      )
      .action((_, typed) => run(typed, listProposals)),

    command('history', 'show beats, jobs, edits, rollbacks and proposals in one timeline')
      .argument('[id]', 'show this entry in full, with its answer or its diff')
      .option('--since <time>', 'how far back, such as 12h, yesterday or 2030-05-01', '7d')
      .action((id: string | undefined, { since }, typed) =>
        run(typed, (workspace, style) =>
          id === undefined ? listHistory(workspace, since, style) : showEntry(workspace, id, style),
        ),
      ),

    command('revert', 'restore an earlier version of a hook or a prompt, and tell the agent')
      .argument('<file>', 'hooks/<name> or prompts/<name>')
      .argument('[commit]', 'the commit whose version to restore (default: the version before)')
      .action((file: string, commit: string | undefined, _, typed) =>
        run(typed, (workspace, style) => revert(workspace, file, commit, style)),
      ),
  ];
}
