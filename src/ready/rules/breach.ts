import { basename, dirname, join, relative } from 'node:path';
import { oneLine } from '../../support/strings.js';
import { addedLines } from '../tool-call/added-lines.js';
import type { Effects, SimpleCommand } from '../tool-call/types.js';
import { fitsCommand, fitsInside, fitsLine, fitsPath } from './patterns.js';
import { isWithin, type Places } from './places.js';
import type { Rule } from './rule.js';
import type { RuleBook } from './rule-book.js';

/** All that rules look at in a call. It is plain JSON, so a later rule can be tried on it. */
export interface Call {
  commands: SimpleCommand[];
  writes: Array<{ path: string; isDelete: boolean; added: string[] }>;
}

/** A write through a link counts under the link's name and under its target's. */
export function callOf({ commands, writes }: Effects, places: Places): Call {
  return {
    commands: commands.map((command) => ({ ...command, folders: command.folders.map((each) => places.real(each)) })),
    writes: writes.flatMap((write) => {
      const [isDelete, added] = [write.change.kind === 'delete', addedLines(write)];
      const entry = join(places.real(dirname(write.path)), basename(write.path));
      const paths = new Set([write.path, entry, isDelete ? entry : places.real(entry)]);
      return [...paths].map((path) => ({ path, isDelete, added }));
    }),
  };
}

/** Names what in a call breaks a rule, if anything does. */
export function breachOf(book: RuleBook, rule: Rule, { commands, writes }: Call): string | undefined {
  const { places, directory } = book;
  const { folder, no_command, no_edit, no_text } = rule;
  const command = commands.find(
    (each) =>
      fitsCommand(no_command, each) &&
      (book.appliesToSession(rule) || each.folders.some((place) => places.holds(folder as string, place))),
  );
  if (command) return `\`${oneLine(command.spellings[0] ?? '', 100)}\``;
  for (const { path, isDelete, added } of no_edit.length + no_text.length > 0 ? writes : []) {
    const base = baseOf(book, rule, path);
    const isInside = isWithin(base, path);
    if (!isInside && !book.appliesToSession(rule)) continue;
    const shown = () => oneLine(isWithin(book.root ?? directory, path) ? relative(book.root ?? directory, path) : path);
    if (no_edit.length > 0 && (fitsPath(no_edit, base, path) || (isDelete && fitsInside(no_edit, base, path))))
      return `a change of ${shown()}`;
    if (no_text.length === 0 || !(rule.in.length > 0 ? fitsPath(rule.in, base, path) : isInside)) continue;
    const line = added.find((each) => fitsLine(no_text, each));
    if (line !== undefined) return `\`${oneLine(line, 100)}\` in ${shown()}`;
  }
  return undefined;
}

/** The folder at which a rule's globs start for this file. */
function baseOf({ places, root }: RuleBook, { folder }: Rule, path: string): string {
  if (folder !== undefined) return places.counterpart(folder, path);
  return root && isWithin(root, path) ? root : (places.worktreesAround(path)[0]?.root ?? '/');
}
