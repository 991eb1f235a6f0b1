/** What each kind of pattern matches. Globs and regular expressions may backtrack, so use them through `eachInTime`. */

import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, relative } from 'node:path';
import ignore from 'ignore';
import { statOf } from '../../support/files.js';
import { withinTime } from '../../support/within-time.js';
import { commandMatches } from '../tool-call/effects.js';
import { realPathOf } from '../tool-call/paths.js';
import type { SimpleCommand } from '../tool-call/types.js';
import { ruleLimits } from './limits.js';
import { isWithin } from './places.js';

/** A command is matched without its quotes, and with one space between its words, so a pattern is read in that way too. */
const commandPattern = remembered((pattern) => pattern.replace(/"([^"]*)"|'([^']*)'/g, '$1$2').replace(/\s+/g, ' '));

export function fitsCommand(patterns: string[], command: SimpleCommand): boolean {
  return patterns.some((pattern) => commandMatches(commandPattern(pattern), command));
}

/** JavaScript's dialect, and `(?i)` at the start to ignore case. It throws for a pattern that is wrong. */
export const regexOf = remembered((pattern) => {
  const source = pattern.replace(/^\(\?i\)/, '');
  return new RegExp(source, (source === pattern ? '' : 'i') + (/\\[pPu]\{|[\ud800-\udfff]/.test(source) ? 'u' : ''));
});

export function fitsLine(patterns: string[], line: string): boolean {
  return patterns.some((pattern) => regexOf(pattern).test(line));
}

/** Whether globs match a path. They are those of `.gitignore`, starting at `base`, or else absolute. */
export function fitsPath(globs: string[], base: string, path: string): boolean {
  if (path !== base && isWithin(base, path) && matcherOf(globs.join('\n'))(relative(base, path))) return true;
  const absolute = globs.flatMap((glob) => absoluteGlob(glob, base));
  return absolute.length > 0 && path !== '/' && matcherOf(absolute.join('\n'))(path.slice(1));
}

/** Whether removing a folder removes what a glob names, as `rm -r db` does for `db/migrations/**`. */
export function fitsInside(globs: string[], base: string, folder: string): boolean {
  if (!statOf(folder)?.isDirectory()) return false;
  if (fitsPath(globs, base, `${folder}/*`)) return true;
  return globs.flatMap(withoutBraces).some((glob) => {
    const fixed = glob.replace(/[^/]*[*?[].*$/, '');
    const named = join(base, fixed);
    return fixed !== '' && isWithin(base, folder) && isWithin(folder, named) && existsSync(named);
  });
}

/** `/app` is the project's own `app` if it has one, as in `.gitignore`. Otherwise it starts at the top of the disk. */
function absoluteGlob(glob: string, base: string): string[] {
  const [, not = '', path = ''] = /^(!?)(.*)$/.exec(glob) ?? [];
  if (path.startsWith('~/')) return [not + realPathOf(homedir()) + path.slice(1)];
  return path.startsWith('/') && !existsSync(join(base, path.split('/')[1] ?? '')) ? [glob] : [];
}

export const matcherOf = remembered((lines) => {
  const globs = lines.split('\n').flatMap(withoutBraces);
  // Web frameworks have folders such as `[id]`, so brackets stand for themselves too.
  const spelt = globs.flatMap((glob) => (glob.includes('[') ? [glob, glob.replace(/[[\]]/g, '\\$&')] : [glob]));
  const matcher = ignore({ ignorecase: process.platform === 'darwin', allowRelativePaths: true });
  matcher.add(spelt.map((glob) => glob.replace(/^(!?)\.\//, '$1/').replace(/^#/, '\\#')));
  return (path: string) => matcher.ignores(path);
});

/** The globs that `*.{ts,tsx}` stands for. */
function withoutBraces(glob: string): string[] {
  const [done, open] = [[] as string[], [glob]];
  for (let next = open.pop(); next !== undefined; next = open.pop()) {
    const [, before, choices, after] = /^(.*?)\{([^{},]*,[^{}]*)\}(.*)$/.exec(next) ?? [];
    if (choices === undefined) done.push(next);
    else open.push(...choices.split(',').map((choice) => before + choice.trim() + after));
    if (done.length + open.length > ruleLimits.values)
      throw new Error(`its braces stand for more than ${ruleLimits.values} globs`);
  }
  return done;
}

/** After one item has run out of time, the others get this much, so that many slow ones can't add up to a hang. */
const SHORT_MILLISECONDS = 100;

/** Does `work` for each item, and leaves out one that takes too long. They share a clock, since each clock is a thread. */
export function eachInTime<Item, Result>(items: Item[], work: (item: Item) => Result) {
  const results = new Map<Item, Result>();
  const slow: Item[] = [];
  for (let next = 0; next < items.length; ) {
    const first = next;
    try {
      withinTime(slow.length > 0 ? SHORT_MILLISECONDS : ruleLimits.matchingMilliseconds, () => {
        for (const item of items.slice(first)) {
          results.set(item, work(item));
          next++;
        }
      });
    } catch {
      // An item is blamed only if it had the whole time to itself.
      if (next === first) slow.push(items[next++] as Item);
    }
  }
  return { results, slow };
}

function remembered<Value>(make: (key: string) => Value): (key: string) => Value {
  const known = new Map<string, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, make(key));
    return known.get(key) as Value;
  };
}
