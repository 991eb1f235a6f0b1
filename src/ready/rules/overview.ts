import { oneLine } from '../../support/strings.js';
import { withTilde } from './places.js';
import { awaitsApproval, stopsOf } from './records.js';
import { DENYING_KEYS, type Problem, type Rule } from './rule.js';
import type { RuleBook } from './rule-book.js';
import { warningsAbout } from './warnings.js';

export interface Overview {
  rules: Array<ReturnType<typeof entryOf>>;
  problems: Problem[];
}

/** Each rule that is in force, and each file that is not. */
export function overviewOf(book: RuleBook): Overview {
  return { rules: book.inForce(book.rules).map((rule) => entryOf(book, rule)), problems: book.problems };
}

function entryOf(book: RuleBook, rule: Rule) {
  const { name, sentence, folder, file, isShared, no_command, no_edit, no_text, check, stops, passes } = rule;
  return {
    name,
    rule: sentence,
    project: folder ?? null,
    ...stopsOf(book, rule),
    file,
    shared: isShared,
    ...{ no_command, no_edit, no_text, check: check ?? null, in: rule.in, stops, passes },
    approved: check === undefined ? null : !awaitsApproval(book, rule),
    warnings: warningsAbout(book, rule),
  };
}

/** A rule in words. The first line can stand alone. */
export function describeRule(entry: Overview['rules'][number]): string[] {
  const { name, rule, project, shared, stopped, check, approved, warnings } = entry;
  const where = project ? `${shared ? 'shared, ' : ''}in ${withTilde(project)}` : 'everywhere';
  const keys = [...DENYING_KEYS, 'in'] as const;
  const details = [
    ...keys.flatMap((key) => (entry[key].length > 0 ? `${key}: ${entry[key].join(', ')}` : [])),
    ...(check ? [`check: ${oneLine(check, Infinity)}${approved ? '' : ' (not approved, so it does not run)'}`] : []),
  ];
  const count = details.length > 0 ? `stopped ${stopped}` : 'only a sentence';
  return [`${name} (${where}; ${count}): ${rule}`, ...[...details, ...warnings].map((line) => `  ${line}`)];
}
