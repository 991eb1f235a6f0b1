import { readFileSync, rmSync } from 'node:fs';
import type { SessionRef } from '../../../protocol/shapes.js';
import { foldedName } from '../../../support/files.js';
import { choices, oneLine } from '../../../support/strings.js';
import { HookError } from '../../shared/serve-hook.js';
import { withTilde } from '../places.js';
import { forgetStops, givePass } from '../records.js';
import { denies, type Rule } from '../rule.js';
import type { RuleBook } from '../rule-book.js';

/** Checks a call of `rules_lift`, and gives the function that carries it out. */
export function planLift(book: RuleBook, args: Record<string, unknown>, session: SessionRef): () => string {
  const rules = rulesNamed(book, oneLine(String(args.name ?? '')).replace(/\.md$/, ''));
  if (args.once) return () => letThrough(book, rules, session);
  const [own, shared] = [rules.find(({ isShared }) => !isShared), rules.find(({ isShared }) => isShared)];
  const teams = shared && `${book.shown(shared.file)} is the project's own, so only a person can remove it.`;
  if (!own) throw new HookError(`${teams} With "once", one call gets through.`);
  return () => {
    keepCopy(book, own.file);
    rmSync(own.file);
    forgetStops(book, own);
    return [`The rule "${own.name}" is removed, and no longer holds: ${own.sentence}`, teams]
      .filter(Boolean)
      .join('\n');
  };
}

/** Another project may have a rule of that name, so only a chat in the workspace reaches those of all projects. */
function rulesNamed(book: RuleBook, name: string): Rule[] {
  const isNamed = (each: { name: string }): boolean => foldedName(each.name) === foldedName(name);
  const reachable = !book.root || book.root === book.places.real(book.workspace) ? book.rules : book.here();
  const found = reachable.filter(isNamed);
  if (found.length > 0) return found;
  const [elsewhere, wrong] = [book.rules.find(isNamed), book.problems.find(isNamed)];
  if (wrong) throw new HookError(`${book.describe(wrong)} Your owner can mend or remove the file.`);
  const names = reachable.map((rule) => rule.name);
  const other = elsewhere?.folder ? ` The one of that name is for ${withTilde(elsewhere.folder)}.` : '';
  throw new HookError(`There is no rule "${name}" here.${other} The rules here: ${choices(name, names)}.`);
}

function letThrough(book: RuleBook, rules: Rule[], session: SessionRef): string {
  for (const rule of rules) givePass(book, rule, session);
  const next = rules.some(denies) ? 'The next call of this chat that breaks it gets through.' : undefined;
  const skipped = rules.some(({ check }) => check) ? 'Its check is skipped once.' : 'You may depart from it this once.';
  return `The rule "${rules[0]?.name}" stays. ${next ?? skipped}`;
}

/** git may not have the file's text, as when commits are off. */
export function keepCopy({ store }: RuleBook, file: string): void {
  const text = readFileSync(file, 'utf8');
  store.file('lifted', file, text).write({ file, text });
}
