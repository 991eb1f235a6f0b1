import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { listFiles } from './checks/changes.js';
import { backtracks, stopsExample, TOO_SLOW } from './file/examples.js';
import { eachInTime, fitsPath } from './patterns.js';
import { DENYING_KEYS, type Rule } from './rule.js';
import type { RuleBook } from './rule-book.js';

/** Says why a rule that is in force may still stop less than its author thinks. A new rule is held against the project too. */
export function warningsAbout(book: RuleBook, rule: Rule, isNew = false): string[] {
  // An example shows that its author meant the command as it stands. A model's may just repeat its pattern.
  const exact = rule.no_command.filter((pattern) => !pattern.includes('*') && (isNew || rule.stops.length === 0));
  return [
    ...exact.map(
      (pattern) => `\`${pattern}\` stops that exact command only. \`${pattern} *\` would stop it with any arguments.`,
    ),
    ...(isNew ? [...untried(rule), ...unmatched(book, rule)] : []),
    ...(rule.folder && !existsSync(rule.folder)
      ? [`Its project ${rule.project} does not exist, so it applies nowhere.`]
      : []),
    ...(!isNew && rule.no_text.length > 0 && backtracks(rule) ? [`It is passed over for some lines. ${TOO_SLOW}`] : []),
  ];
}

function untried(rule: Rule): string[] {
  return DENYING_KEYS.flatMap((key) =>
    rule[key]
      .filter((pattern) => !pattern.startsWith('!'))
      .filter((pattern) => !rule.stops.some((example) => stopsExample(rule, key, example, [pattern])))
      .map((pattern) => `No example tries \`${pattern}\`.`),
  );
}

function unmatched(book: RuleBook, rule: Rule): string[] {
  const base = book.folderHere(rule);
  if (!rule.folder || !base || rule.in.length === 0) return [];
  return fileFinder(book, base)(rule.in) ? [] : ['Warning: "in" matches no file of the project yet.'];
}

/** Gives a function that finds a file of the folder `base` which some globs match. */
export function fileFinder(book: RuleBook, base: string): (globs: string[]) => string | undefined {
  const files = Object.keys(listFiles(book, base) ?? {});
  const find = (globs: string[]) => files.find((file) => fitsPath(globs, base, join(base, file)));
  return (globs) => eachInTime([globs], find).results.get(globs);
}
