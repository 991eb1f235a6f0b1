import { limits } from '../../../support/limits.js';
import { cutMiddle } from '../../../support/strings.js';
import { describeRule, overviewOf } from '../overview.js';
import type { RuleBook } from '../rule-book.js';

/** Answers `rules_list`. The rules of other projects take a line each. */
export function listRules(book: RuleBook): string {
  const { rules } = overviewOf(book);
  const files = new Set(book.here().map(({ file }) => file));
  const [here, elsewhere] = [true, false].map((isHere) => rules.filter(({ file }) => files.has(file) === isHere));
  const approval = 'If the user wants a check approved, call rules_add with its name, its rule and that exact check.';
  const lines = [
    ...(here?.length ? here.flatMap(describeRule) : ['No rule applies here.']),
    ...(here?.some(({ approved }) => approved === false) ? [approval] : []),
    ...book.problems.map((problem) => book.describe(problem)),
    ...(elsewhere?.length
      ? ['', 'For other projects:', ...elsewhere.flatMap((rule) => describeRule(rule)[0] ?? [])]
      : []),
  ];
  return cutMiddle(lines.join('\n'), limits.toolOutput);
}
