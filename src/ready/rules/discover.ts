import { counted } from '../../support/strings.js';
import type { Handler } from '../shared/serve-hook.js';
import { overviewOf } from './overview.js';
import { RuleBook } from './rule-book.js';
import { TOOLS } from './tools/definitions.js';

export const discover: Handler<'discover'> = ({ cwd }) => {
  const book = new RuleBook(cwd, cwd);
  book.addRecentProjects();
  const { rules, problems } = overviewOf(book);
  const warnings = rules.flatMap(({ file, name, check, approved, warnings }) => {
    const waits = `Its check \`${check}\` does not run until you approve it: \`opencode-evolve rules approve ${name}\`, in that project.`;
    return [...warnings, ...(approved === false ? [waits] : [])].map((text) => `${book.shown(file)}: ${text}`);
  });
  return {
    name: 'rules',
    // It is no guard: if it can't run, the owner is told and work goes on.
    stages: ['before_turn', 'before_tool', 'before_stop'],
    // A rehearsal would run the owner's checks, and keep their calls.
    rehearse: [],
    prewarm: true,
    tools: TOOLS,
    findings: [
      { level: 'ok', message: `${counted(rules.length, 'rule')} in force` },
      ...problems.map((problem) => ({ level: 'problem' as const, message: book.describe(problem) })),
      ...warnings.map((message) => ({ level: 'warning' as const, message })),
    ],
  };
};
