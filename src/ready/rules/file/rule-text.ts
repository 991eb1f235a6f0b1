import { closest, distance } from 'fastest-levenshtein';
import { messageOf } from '../../../support/errors.js';
import { oneLine } from '../../../support/strings.js';
import { ruleLimits } from '../limits.js';
import { matcherOf, regexOf } from '../patterns.js';
import { DENYING_KEYS, type RuleText } from '../rule.js';
import { type Shape, splitFile, valuesIn, writeValues } from './front-matter.js';

export const SHAPES = {
  project: 'one',
  no_command: 'commands',
  no_edit: 'globs',
  no_text: 'regex',
  check: 'one',
  in: 'globs',
  stops: 'examples',
  passes: 'examples',
} as const satisfies Record<string, Shape>;

type Key = keyof typeof SHAPES;

const KEYS = Object.keys(SHAPES) as Key[];

/** Other keys are the owner's own, but whoever writes one of these expects an effect that the rule would not have. */
const MISLEADING_KEYS: Array<[RegExp, string]> = [
  [
    /^(no[-_ ].*|deny|block|forbid|commands?|patterns?|match|regex)$/,
    'A rule denies with no_command, no_edit or no_text',
  ],
  [/^(globs?|paths?|files?)$/, 'Write "no_edit" to protect files, or "in" to narrow the rule to them'],
  [/^(except|exclude|allow|unless)$/, 'Narrow the pattern, or add a glob that begins with "!"'],
  [/^(run|tests?|verify)$/, 'Write "check"'],
  [/^(enabled?|disabled?|active)$/, 'To turn a rule off, move its file out of the folder'],
  [/^(dir|directory|folder|repo|repository|everywhere|agents?)$/, '"project" alone says where a rule applies'],
  [/^(rule|message)$/, 'Put the sentence below the second "---"'],
];

/** Reads the text of a rule's file. It throws with the cause. */
export function readRule(text: string): RuleText {
  const { keys, body } = splitFile(text);
  for (const key of keys.keys()) refuseMisleading(key);
  const stray = /^\s*(no_command|no_edit|no_text|check)\s*:/m.exec(body)?.[1];
  if (stray && !keys.has(stray)) throw new Error(`Put "${stray}" between two lines of "---" at the top of the file.`);
  const list = (key: Key): string[] => {
    const written = keys.get(key);
    try {
      const values = written ? valuesIn(written, SHAPES[key]) : [];
      if (written && SHAPES[key] !== 'examples' && (values.length === 0 || values.some((value) => !value.trim())))
        throw new Error('it is empty');
      if (SHAPES[key] === 'one' && values.length > 1) throw new Error('it takes one value');
      return values;
    } catch (error) {
      throw new Error(`"${key}" can't be read: ${messageOf(error)}.`);
    }
  };
  return validated({
    sentence: oneLine(body, ruleLimits.characters),
    project: list('project')[0],
    no_command: list('no_command'),
    no_edit: list('no_edit'),
    no_text: list('no_text'),
    check: list('check')[0],
    in: list('in'),
    stops: list('stops'),
    passes: list('passes'),
  });
}

export function writeRule(rule: RuleText): string {
  const lines = KEYS.flatMap((key) => {
    const values = [rule[key] ?? []].flat();
    return values.length > 0 ? `${key}: ${writeValues(values, SHAPES[key] === 'examples' || undefined)}\n` : [];
  });
  return `---\n${lines.join('')}---\n${rule.sentence}\n`;
}

function refuseMisleading(key: string): void {
  if (Object.hasOwn(SHAPES, key)) return;
  const nearest = closest(key, KEYS);
  const isNear = distance(key, nearest) <= Math.min(Math.floor(nearest.length / 2.5), 2);
  const advice = isNear ? `Write "${nearest}"` : MISLEADING_KEYS.find(([keys]) => keys.test(key))?.[1];
  if (advice) throw new Error(`"${oneLine(key, 60)}" is not a key of a rule. ${advice}.`);
}

/** Patterns that look as if they worked, and would match nothing. Only a rule with examples may have one. */
const DOUBTFUL: Array<[Key, RegExp, string]> = [
  ['no_command', /\s(\|\|?|&&|>>?)\s|;\s/, 'is held against each command alone, without pipes, lists or redirections'],
  ['no_command', /^\^|^\w+\(.*\)$|\\[sb.]|\*\|/, 'takes only * and ?, as in npm *'],
  ['no_edit', /^\^|\\\.|\$$|\|/, 'takes globs, as in *.lock'],
  ['no_text', /^\/.+\/[a-z]{0,3}$/, 'takes no slashes around it. To ignore case, begin it with (?i)'],
  ['no_text', /\[:[a-z]+:\]/, "takes JavaScript's classes, such as \\s"],
  ['no_text', /\\n/, 'is held against one line at a time'],
];

/** Says why a pattern of this rule is likely to match nothing, if one is. */
export function doubtAbout(rule: RuleText): string | undefined {
  for (const [key, sign, advice] of DOUBTFUL) {
    const pattern = [rule[key] ?? []].flat().find((each) => sign.test(each));
    if (pattern) return `"${key}" has \`${oneLine(pattern, 80)}\`, but ${advice}.`;
  }
  return undefined;
}

/** Gives the rule back, or throws with what is wrong with it. Its examples are not tried here. */
export function validated(rule: RuleText): RuleText {
  if (!rule.sentence) throw new Error('It has no sentence. Put that below the second "---".');
  for (const key of KEYS) {
    if ([rule[key]].flat().length > ruleLimits.values)
      throw new Error(`"${key}" has more than ${ruleLimits.values} values.`);
  }
  for (const key of [...DENYING_KEYS, 'in', 'check'] as const) {
    if ([rule[key] ?? []].flat().some((value) => value.length > ruleLimits.characters))
      throw new Error(`"${key}" has more than ${ruleLimits.characters} characters.`);
  }
  if (rule.in.length > 0 && rule.no_text.length === 0 && !rule.check)
    throw new Error('"in" narrows only "no_text" and "check", and the rule has neither.');
  for (const key of ['no_edit', 'in', 'no_text'] as const) {
    try {
      if (key === 'no_text') rule.no_text.forEach(refuseBadRegex);
      else if (rule[key].length > 0) matcherOf(rule[key].join('\n'))('a');
    } catch (error) {
      throw new Error(`"${key}" is wrong: ${oneLine(messageOf(error))}.`);
    }
  }
  const doubt = rule.stops.length === 0 && doubtAbout(rule);
  if (doubt) throw new Error(`${doubt} If the pattern is right, show that with an example in "stops".`);
  return rule;
}

function refuseBadRegex(pattern: string): void {
  const regex = regexOf(pattern);
  if (regex.test('') && regex.test('a')) throw new Error(`\`${pattern}\` matches every line`);
}
