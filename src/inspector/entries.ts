import type { Entry, Run } from './messages.js';

/** A group keeps this many hook runs, and as many transitions. */
export const MOST_ENTRIES = 100;

export function isRun(entry: Entry): entry is Run {
  return 'hook' in entry;
}

/** Adds an entry, and drops the oldest of its kind when there are too many. The plugin and the page share this rule. */
export function keep(entries: Entry[], entry: Entry): void {
  entries.push(entry);
  const alike = entries.filter((each) => isRun(each) === isRun(entry));
  if (alike.length > MOST_ENTRIES) entries.splice(entries.indexOf(alike[0] as Entry), 1);
}
