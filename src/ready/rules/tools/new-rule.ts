/** Makes a rule of the arguments of `rules_add`, or says what is wrong with them. */

import { join } from 'node:path';
import { plainText } from '../../../support/plain-text.js';
import { oneLine } from '../../../support/strings.js';
import { backtracks, failuresOf, stopsExample, TOO_SLOW } from '../file/examples.js';
import { valuesInLine } from '../file/front-matter.js';
import { isRuleName, OWN_FOLDER } from '../file/rule-folder.js';
import { readRule, SHAPES, validated, writeRule } from '../file/rule-text.js';
import { ruleLimits } from '../limits.js';
import { withTilde } from '../places.js';
import { DENYING_KEYS, denies, type Rule, type RuleText } from '../rule.js';
import type { RuleBook } from '../rule-book.js';
import { fileFinder } from '../warnings.js';

type Args = Record<string, unknown>;

/** It throws with the cause. */
export function newRule(book: RuleBook, args: Args): Rule {
  const name = textIn(args, 'name').replace(/\.md$/, '');
  if (!/^[a-z\d][\w-]{0,59}$/i.test(name) || !isRuleName(`${name}.md`))
    throw new Error('"name" must be up to 60 letters, digits and dashes, such as no-npm.');
  const isEverywhere = args.everywhere === true;
  if (!isEverywhere && !book.root)
    throw new Error(
      'This chat is in no project. Set "everywhere" if the user means that, or add the rule in the project.',
    );
  const folder = isEverywhere ? undefined : book.project;
  // The rule is tried as its file will be read, so what passes here is what comes into force.
  const written = writeRule(validated({ ...textOf(args), project: folder && withTilde(folder) }));
  if (Buffer.byteLength(written) > ruleLimits.file) throw new Error('Its examples are too long.');
  const text = readRule(written);
  const rule = { ...text, name, file: join(book.workspace, OWN_FOLDER, `${name}.md`), folder, isShared: false };
  tryExamples(rule);
  refuseMisplacedGlobs(book, rule);
  return rule;
}

function textOf(args: Args): RuleText {
  const sentence = oneLine(textIn(args, 'rule'), Infinity);
  if (!sentence || sentence.length > ruleLimits.characters)
    throw new Error(`"rule" must be a sentence of up to ${ruleLimits.characters} characters.`);
  const check = textIn(args, 'check') || undefined;
  if (check?.includes('\n')) throw new Error('"check" must be one line, so that the owner sees all of it.');
  const patterns = (key: 'no_command' | 'no_edit' | 'in'): string[] =>
    textIn(args, key)
      .split('\n')
      .flatMap((line) => valuesInLine(line.trim(), SHAPES[key]));
  return {
    sentence,
    no_command: patterns('no_command'),
    no_edit: patterns('no_edit'),
    // A space at either end of a regular expression is part of it.
    no_text: textIn(args, 'no_text') ? String(args.no_text).split('\n').filter(Boolean) : [],
    check,
    in: patterns('in'),
    stops: examplesIn(args, 'stops'),
    passes: examplesIn(args, 'passes'),
  };
}

/** Models send an empty string or null for an argument that they mean to leave out. */
function textIn(args: Args, key: string): string {
  const value = args[key] ?? '';
  if (typeof value !== 'string')
    throw new Error(`"${key}" must be a string, so that the owner sees it. Part several patterns with ", ".`);
  if (plainText(value) !== value) throw new Error(`"${key}" has a control character. In a regex, write \\\\b for \\b.`);
  return value.trim();
}

function examplesIn(args: Args, key: string): string[] {
  const examples = args[key] ?? [];
  if (!Array.isArray(examples) || examples.some((example) => typeof example !== 'string'))
    throw new Error(`"${key}" must be a list of strings.`);
  return examples.filter((example) => example.trim());
}

const EXAMPLES = { no_command: 'a command', no_edit: 'a path', no_text: 'a line' };

function tryExamples(rule: Rule): void {
  if (denies(rule) && (rule.stops.length === 0 || rule.passes.length === 0))
    throw new Error('A rule that denies needs an example in "stops", and a near one that is allowed in "passes".');
  if (rule.no_text.length > 0 && backtracks(rule)) throw new Error(TOO_SLOW);
  const failure = failuresOf([rule]).get(rule);
  if (failure) throw new Error(failure);
  for (const key of DENYING_KEYS) {
    if (rule[key].length > 0 && !rule.stops.some((example) => stopsExample(rule, key, example)))
      throw new Error(`"${key}" stops none of the examples. Add ${EXAMPLES[key]} for it to "stops".`);
  }
}

/** `migrations/**` passes its examples, and protects nothing if the folder is `db/migrations`, or lies in the session's subfolder. */
function refuseMisplacedGlobs(book: RuleBook, rule: Rule): void {
  const globs = [...rule.no_edit, ...rule.in].filter((glob) => /^(?!\*\*\/)[^/~!].*\/./.test(glob));
  if (!book.root || globs.length === 0) return;
  const firstMatch = fileFinder(book, book.root);
  for (const glob of globs) {
    const deeper = !firstMatch([glob]) && firstMatch([`**/${glob.replace(/^\.\//, '')}`]);
    if (deeper) {
      throw new Error(
        `Globs start at ${withTilde(book.root)}, where \`${glob}\` matches no file, not even ${oneLine(deeper)}. Give the path from there, or begin it with **/ for any depth. If you mean the top folder only, begin it with /.`,
      );
    }
  }
}
