/** What is remembered about each rule: how often it has stopped something, and what the owner has allowed. */

import type { SessionRef } from '../../protocol/shapes.js';
import { ruleLimits } from './limits.js';
import type { Rule } from './rule.js';
import type { RuleBook } from './rule-book.js';

/** The file grows by a byte each time, so no count is lost when two calls are stopped at once. */
const countOf = (book: RuleBook, rule: Rule) => book.store.file('stopped', book.keyOf(rule));

export function countStop(book: RuleBook, rule: Rule): void {
  countOf(book, rule).append('.');
}

export function stopsOf(book: RuleBook, rule: Rule): { stopped: number; last_stopped: string | null } {
  const { stats } = countOf(book, rule);
  return { stopped: stats?.size ?? 0, last_stopped: stats?.mtime.toISOString() ?? null };
}

export function forgetStops(book: RuleBook, rule: Rule): void {
  countOf(book, rule).remove();
}

/** Lets one call of this session, or of a subagent of it, through a rule. */
export function givePass(book: RuleBook, rule: Rule, session: SessionRef): void {
  book.store.file('passes', book.keyOf(rule), session.id).write(true);
}

/** Gives the function that uses a session's pass up, if it has one. That says whether no other call was faster. */
export function findPass(book: RuleBook, rule: Rule, { id, parent }: SessionRef): (() => boolean) | undefined {
  const pass = [id, parent ?? id]
    .map((session) => book.store.file('passes', book.keyOf(rule), session))
    .find(({ stats }) => stats && Date.now() - stats.mtimeMs < ruleLimits.passMilliseconds);
  return pass && (() => pass.remove());
}

/** An approval is for one command in one folder of one project, whichever file names it. */
function approvalOf({ store, places }: RuleBook, { folder = '', check = '' }: Rule) {
  return store.file('approved', folder && places.nameOf(folder), check);
}

export function approveCheck(book: RuleBook, rule: Rule): void {
  approvalOf(book, rule).write({ folder: rule.folder, check: rule.check });
}

/** Whether a rule has a check that may have come with a clone, and that the owner has not approved. */
export function awaitsApproval(book: RuleBook, rule: Rule): boolean {
  return rule.isShared && rule.check !== undefined && !approvalOf(book, rule).stats;
}
