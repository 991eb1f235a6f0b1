import type { Command } from 'commander';
import { checkGit } from './check-git.js';
import { checkScope } from './check-stages.js';
import { checkHooks, checkPrompts, checkSettings } from './checks.js';
import type { Finding } from './finding.js';
import { type CommonOptions, indent, openWorkspace, print, printJson, workspaceCommand } from './shared.js';

const MARKS = { ok: 'ok     ', warning: 'warning', problem: 'PROBLEM' };

export function doctorCommand(): Command {
  return workspaceCommand('doctor', 'check the settings, the hooks and git, and print each finding with its fix')
    .option('--test', "run the hooks' tests and rehearse them too, in a scratch copy")
    .action(doctor);
}

async function doctor(options: CommonOptions & { test?: boolean }): Promise<void> {
  const workspace = openWorkspace(options);
  const findings: Finding[] = [
    ...checkSettings(workspace),
    ...checkScope(workspace.settings),
    ...checkPrompts(workspace),
    ...(await checkHooks(workspace, options.test ?? false)),
    ...(await checkGit(workspace)),
  ];
  const problems = findings.filter(({ level }) => level === 'problem').length;
  if (problems > 0) process.exitCode = 1;
  if (options.json) return printJson({ workspace: workspace.root, ok: problems === 0, findings });

  print(`Workspace: ${workspace.root}`, '');
  for (const { level, message } of findings) print(`${MARKS[level]}  ${indent(message, 9).trimStart()}`);
  print('', problems === 0 ? 'No problems.' : `${problems} to fix.`);
}
