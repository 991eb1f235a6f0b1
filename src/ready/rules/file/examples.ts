import { oneLine } from '../../../support/strings.js';
import { effectsOf } from '../../tool-call/effects.js';
import { absolute } from '../../tool-call/paths.js';
import { ruleLimits } from '../limits.js';
import { eachInTime, fitsCommand, fitsLine, fitsPath } from '../patterns.js';
import { DENYING_KEYS, type DenyingKey, denies, type Rule } from '../rule.js';
import { doubtAbout } from './rule-text.js';

export const TOO_SLOW = `Its pattern takes more than ${ruleLimits.matchingMilliseconds} ms. Avoid a repeat inside a repeat, as in (a+)+.`;

/** The paths among the examples of a rule for everywhere start at this made-up folder. */
const ANY_PROJECT = '/project';

/** Whether these patterns of one kind stop an example, which is read as a command, a path or a line. */
export function stopsExample(rule: Rule, key: DenyingKey, example: string, patterns = rule[key]): boolean {
  if (patterns.length === 0) return false;
  const base = rule.folder ?? ANY_PROJECT;
  if (key === 'no_text') return example.split('\n').some((line) => fitsLine(patterns, line));
  if (key === 'no_edit') return fitsPath(patterns, base, absolute(base, example.replace(/\s+# .*/, '')));
  const { commands } = effectsOf({ tool: 'bash', args: { command: example }, directory: base });
  return commands.some((command) => fitsCommand(patterns, command));
}

/** Says, for each of these rules that fails its own examples, how. */
export function failuresOf(rules: Rule[]): Map<Rule, string> {
  const { results, slow } = eachInTime(rules, failureOf);
  const failures = [...results].flatMap(([rule, failure]) => (failure ? [[rule, failure] as const] : []));
  return new Map([...failures, ...slow.map((rule) => [rule, TOO_SLOW] as const)]);
}

function failureOf(rule: Rule): string | undefined {
  // The examples of a check are the paths that set it off. Without `in`, every path does.
  if (!denies(rule) && rule.check && rule.in.length === 0) return undefined;
  const isStopped = (example: string): boolean =>
    denies(rule)
      ? DENYING_KEYS.some((key) => stopsExample(rule, key, example))
      : stopsExample(rule, 'no_edit', example, rule.in);
  const missed = rule.stops.find((example) => !isStopped(example));
  const hit = rule.passes.find(isStopped);
  if (missed === undefined && hit === undefined) return undefined;
  const how = [
    missed !== undefined && `it does not stop \`${oneLine(missed, 100)}\``,
    hit !== undefined && `it stops \`${oneLine(hit, 100)}\`, which must pass`,
  ];
  const cause = denies(rule) || rule.check ? doubtAbout(rule) : 'It has no no_command, no_edit or no_text.';
  return [`It fails its own examples: ${how.filter(Boolean).join(', and ')}.`, cause].filter(Boolean).join(' ');
}

/** Whether a rule's regular expression gets stuck on a line that nearly matches. Its examples alone seldom show that. */
export function backtracks({ no_text, stops }: Rule): boolean {
  const pieces = new Set([...`a1 ${no_text.join('')}`, ...stops]);
  const starts = ['', ...stops.slice(0, 3).map((example) => example.slice(0, example.length / 2))];
  const lines = starts.flatMap((start) => [...pieces].map((piece) => `${start}${piece.repeat(40)}\0`));
  return eachInTime([lines], (all) => all.filter((line) => fitsLine(no_text, line))).slow.length > 0;
}
