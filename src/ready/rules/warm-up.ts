import { effectsOf } from '../tool-call/effects.js';
import { breachOf, callOf } from './breach.js';
import { eachInTime } from './patterns.js';
import { RuleBook } from './rule-book.js';

/**
 * Holds a made-up call against the rules, and writes nothing. A prewarmed process does this while it waits, so that its real
 * call only has to see whether a file has changed since.
 */
export function warmUp(workspace: string): void {
  const book = new RuleBook(workspace, workspace);
  const args = { command: 'cd a && echo b > c' };
  const call = callOf(effectsOf({ tool: 'bash', args, directory: workspace }), book.places);
  eachInTime(book.rules, (rule) => breachOf(book, rule, call));
}
