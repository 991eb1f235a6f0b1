import type { Command } from 'commander';
import { finishCutOffAccepts } from '../../actors/hook-edit/decide-proposal.js';
import { counted, indent } from '../../support/strings.js';
import { isWorkspace, locateWorkspace, notAWorkspace } from '../../workspace/locate.js';
import { paint } from '../colour.js';
import { type CommonOptions, openWorkspace, printable, printColoured, printJson, workspaceCommand } from '../shared.js';
import { checkProposals } from './check-edits.js';
import { checkForeignFiles, openClawLayout } from './check-foreign.js';
import { checkGit } from './check-git.js';
import { checkJobs } from './check-jobs.js';
import { checkOpencode } from './check-opencode.js';
import { checkPythonCopies } from './check-python-copies.js';
import { checkScope } from './check-stages.js';
import { checkHooks, checkPrompts, checkSettings, checkStoredFiles } from './checks.js';
import type { Finding } from './finding.js';

const MARKS = { ok: 'ok     ', warning: 'warning', problem: 'PROBLEM' };
const COLOURS = { ok: 'green', warning: 'yellow', problem: 'red' } as const;

export function doctorCommand(): Command {
  return workspaceCommand(
    'doctor',
    'check opencode, the settings, the hooks and git, and print each finding with its fix',
  )
    .option('--test', "run the hooks' tests and rehearse them too, in a scratch copy")
    .action(doctor);
}

async function doctor(options: CommonOptions & { test?: boolean }): Promise<void> {
  const root = locateWorkspace(options.workspace);
  const foreignLayout = !isWorkspace(root) && openClawLayout(root);
  if (foreignLayout) throw new Error(`${notAWorkspace(root)}\n${foreignLayout}`);
  const workspace = openWorkspace(options);
  const stored = checkStoredFiles(workspace);
  await finishCutOffAccepts(workspace);
  const findings: Finding[] = [
    ...(await checkOpencode(workspace)),
    ...(await checkSettings(workspace)),
    ...checkScope(workspace.settings),
    ...checkPrompts(workspace),
    ...(await checkHooks(workspace, options.test ?? false)),
    ...checkPythonCopies(root),
    ...checkProposals(workspace),
    ...checkForeignFiles(root),
    ...(await checkJobs(workspace)),
    ...stored,
    ...(await checkGit(workspace)),
  ];
  const [problems = 0, warnings = 0] = ['problem', 'warning'].map(
    (wanted) => findings.filter(({ level }) => level === wanted).length,
  );
  if (problems > 0) process.exitCode = 1;
  if (options.json) return printJson({ workspace: root, ok: problems === 0, problems, warnings, findings });

  const lines = findings.map(
    ({ level, message }) => `${paint(COLOURS[level], MARKS[level])}  ${indent(printable(message), 9).trimStart()}`,
  );
  printColoured(`Workspace: ${printable(root)}`, '', ...lines, '', verdict(problems, warnings));
}

function verdict(problems: number, warnings: number): string {
  if (problems > 0)
    return paint('red', `${problems} to fix${warnings > 0 ? `, and ${counted(warnings, 'warning')}` : ''}.`);
  return warnings > 0 ? paint('yellow', `${counted(warnings, 'warning')} to look at.`) : paint('green', 'No problems.');
}
