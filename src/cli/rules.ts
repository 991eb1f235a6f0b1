import type { Command } from 'commander';
import { runReadyCommand } from '../hooks/running/ready-command.js';
import { type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from './shared.js';

export function rulesCommand(): Command {
  const approve = workspaceCommand('approve', "let the check of a rule in this project's .evolve/rules/ run")
    .argument('<name>', 'the rule')
    .action((name: string, _, command: Command) => run(command.optsWithGlobals(), name));
  return workspaceCommand('rules', 'show each rule, and how often it has stopped something')
    .addCommand(approve)
    .action((options: CommonOptions) => run(options));
}

async function run(options: CommonOptions, approve?: string): Promise<void> {
  const workspace = openWorkspace(options).root;
  const { text, json } = await runReadyCommand('rules', { workspace, directory: process.cwd(), approve });
  if (options.json) printJson(json);
  else print(text);
}
