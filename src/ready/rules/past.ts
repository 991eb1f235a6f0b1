/** The record of each project's recent calls, on which a new rule is tried. */

import { renameSync } from 'node:fs';
import { isAbsolute, join, relative } from 'node:path';
import { isSecret } from '../../support/file-names.js';
import { attempt } from '../tool-call/paths.js';
import { breachOf, type Call } from './breach.js';
import { ruleLimits } from './limits.js';
import { eachInTime } from './patterns.js';
import { isWithin } from './places.js';
import type { Rule } from './rule.js';
import type { RuleBook } from './rule-book.js';

/** The record is two files. When the newer is full it takes the older one's place, so a call never reads or rewrites one. */
const filesOf = ({ store, project }: RuleBook) => ({
  older: store.file('calls', project, 'older'),
  newer: store.file('calls', project),
});

export function recordCall(book: RuleBook, call: Call): void {
  const { older, newer } = filesOf(book);
  if ((newer.stats?.size ?? 0) > ruleLimits.pastFile) attempt(() => renameSync(newer.path, older.path));
  // Paths are kept from the worktree on, so that the calls made in one count in the others.
  const root = book.root ?? book.directory;
  newer.appendLine(shortened(withPaths(call, (path) => (isWithin(root, path) ? relative(root, path) : path))));
}

/** Says how many of the recent calls there are, and what the rule would have stopped in each, the newest first. */
export function tryOnPast(book: RuleBook, rule: Rule): { calls: number; stopped: string[] } | undefined {
  const { older, newer } = filesOf(book);
  const recorded = [...older.readLines<Call>(), ...newer.readLines<Call>()].slice(-ruleLimits.pastCalls).reverse();
  const absolute = (path: string): string => (isAbsolute(path) ? path : join(book.root ?? book.directory, path));
  const calls = recorded.flatMap((call) => attempt(() => withPaths(call, absolute)) ?? []);
  const stopped: string[] = [];
  for (let start = 0; start < calls.length; start += CALLS_AT_ONCE) {
    const { results, slow } = eachInTime([calls.slice(start, start + CALLS_AT_ONCE)], (some) =>
      some.flatMap((call) => breachOf(book, rule, call) ?? []),
    );
    if (slow.length > 0) return undefined;
    stopped.push(...[...results.values()].flat());
  }
  return { calls: calls.length, stopped };
}

/** So many calls get the time that one has when it is live. */
const CALLS_AT_ONCE = 20;

function withPaths({ commands, writes }: Call, change: (path: string) => string): Call {
  return {
    commands: commands.map((command) => ({ ...command, folders: command.folders.map(change) })),
    writes: writes.map((write) => ({ ...write, path: change(write.path) })),
  };
}

const LONGEST_TEXT = 300;

/** Keeps the start of a large call, and nothing of what was written into a secret. */
function shortened({ commands, writes }: Call): Call {
  let room: number = ruleLimits.pastCall;
  const fits = (value: unknown): boolean => {
    if (room >= 0) room -= JSON.stringify(value).length;
    return room >= 0;
  };
  const cut = (texts: string[]): string[] => texts.map((text) => text.slice(0, LONGEST_TEXT));
  const kept = {
    commands: commands.map((command) => ({ ...command, words: [], spellings: cut(command.spellings) })).filter(fits),
    writes: writes.filter(({ path }) => fits({ path, isDelete: false, added: [] })),
  };
  const linesOf = ({ path, added }: Call['writes'][number]) => (isSecret(path) ? [] : cut(added).filter(fits));
  return { ...kept, writes: kept.writes.map((write) => ({ ...write, added: linesOf(write) })) };
}
