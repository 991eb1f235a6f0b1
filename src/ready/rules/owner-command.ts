import { join } from 'node:path';
import { statOf } from '../../support/files.js';
import { choices, oneLine } from '../../support/strings.js';
import { HookError } from '../shared/serve-hook.js';
import { describeRule, type Overview, overviewOf } from './overview.js';
import { withTilde } from './places.js';
import { approveCheck } from './records.js';
import { RuleBook } from './rule-book.js';

interface Request {
  workspace: string;
  /** The folder that the owner is in. */
  directory: string;
  /** The name of a shared rule whose check the owner approves. */
  approve?: string;
}

/** Does what the owner's command `rules` asks for. */
export function ownerCommand({ workspace, directory, approve }: Request) {
  return {
    result: approve === undefined ? showRules(workspace, directory) : approveRule(workspace, directory, approve),
  };
}

/** Lists the rules of a workspace, with the shared ones of `directory` and of the projects that had a session lately. */
export function showRules(workspace: string, directory: string): { text: string; json: Overview } {
  const book = new RuleBook(workspace, directory);
  book.addRecentProjects();
  const json = overviewOf(book);
  const hook = join(workspace, 'hooks/rules');
  const isMissing = !((statOf(hook)?.mode ?? 0) & 0o100);
  const message = 'The hook is missing or not executable, so no rule is in force. Run `opencode-evolve add rules`.';
  const lines = [
    ...json.rules.flatMap(describeRule),
    ...(json.rules.length === 0 ? ['No rules yet. Tell the agent one, such as "we use pnpm here, never npm".'] : []),
    ...(json.rules.some(({ approved }) => approved === false)
      ? ['', 'To approve a check, run `opencode-evolve rules approve <name>` in its project.']
      : []),
    ...json.problems.flatMap((problem) => ['', book.describe(problem)]),
    ...(isMissing ? ['', message] : []),
  ];
  if (isMissing) json.problems.push({ name: '', file: hook, message });
  return { text: lines.join('\n'), json };
}

/** Lets the check of a shared rule in `directory` run, for as long as its command stays the same. */
export function approveRule(workspace: string, directory: string, name: string) {
  const book = new RuleBook(workspace, directory);
  const checks = book.here().filter(({ isShared, check }) => isShared && check);
  const rule = checks.find((each) => each.name === name);
  if (!rule) {
    const names = checks.map((each) => each.name);
    throw new HookError(
      `${withTilde(book.directory)} has no shared rule "${oneLine(name, 60)}" with a check. Those that it has: ${choices(name, names)}.`,
    );
  }
  approveCheck(book, rule);
  return {
    text: `Approved. After a turn has changed files in ${withTilde(rule.folder as string)}, this runs with your rights:\n  ${rule.check}`,
    json: { name, project: rule.folder, check: rule.check, approved: true },
  };
}
