/** Applies `match` and `ignore`. They run in a thread, since Bun can't interrupt a pattern that backtracks without end. */

import { messageOf } from '../../support/errors.js';
import { HookError } from '../shared/serve-hook.js';
import { fromPython } from './python-pattern.js';
import { type Line, withSingleSpaces } from './reading.js';

interface Pattern {
  regex: RegExp;
  /** It has a quotation mark, so it may be written for the source of a line of JSON. */
  hasQuote: boolean;
}

interface Narrowing {
  match?: Pattern;
  ignore?: Pattern;
  deadline: number;
}

const TIME_LIMIT = 5000;
const TOO_SLOW = 'match or ignore takes too long on this page. Simplify it: avoid a repeat in a repeat, as in (a+)+.';

/**
 * The thread answers with an entry for each line: false if `match` drops it, true if it stays as it is, or else what
 * `ignore` leaves of it. Bun gives up on a line after some tenths of a second of work, and then claims that nothing
 * matches. Such a line makes the answer null, if it is that slow twice: once could be the garbage collector.
 */
const THREAD = `
  const { parentPort, workerData: { lines, match, ignore } } = require('node:worker_threads');
  const spellings = ({ text, asWritten = [] }, { hasQuote }) => (hasQuote ? [text, ...asWritten] : [text]);
  function narrow(line) {
    if (match && !spellings(line, match).some((text) => text.search(match.regex) >= 0)) return false;
    const found = ignore && spellings(line, ignore).find((text) => text.search(ignore.regex) >= 0);
    return found === undefined || found.replace(ignore.regex, '');
  }
  const work = () => (process.versions.bun ? Math.round(process.cpuUsage().user / 1000) : 0);
  function attempt(line) {
    const [started, worked] = [performance.now(), work()];
    const outcome = narrow(line);
    return performance.now() - started > 100 && work() - worked > 100 ? null : outcome;
  }
  const outcomes = [];
  const isWhole = lines.every((line) => outcomes.push(attempt(line) ?? attempt(line)) && outcomes.at(-1) !== null);
  parentPort.postMessage(isWhole ? outcomes : null);
`;

export function compilePattern(argument: 'match' | 'ignore', source: string | undefined): Pattern | undefined {
  if (!source) return undefined;
  try {
    return { regex: new RegExp(fromPython(source), 'gisv'), hasQuote: source.includes('"') };
  } catch (error) {
    // The engine's message begins with the translated pattern, which its author would not know.
    throw new HookError(`${argument} is not a regular expression: ${messageOf(error).split(': ').at(-1)}.`);
  }
}

export async function narrow(lines: Line[], { match, ignore, deadline }: Narrowing): Promise<Line[]> {
  if (!match && !ignore) return lines;
  const { Worker } = await import('node:worker_threads');
  const thread = new Worker(THREAD, { eval: true, workerData: { lines, match, ignore } });
  let timer: NodeJS.Timeout | undefined;
  const outcomes = await new Promise<Array<string | boolean> | null>((resolve) => {
    timer = setTimeout(resolve, Math.min(TIME_LIMIT, deadline - Date.now()), null);
    // The thread fails when the pattern has used up its stack.
    thread.once('message', resolve).once('error', () => resolve(null));
  });
  clearTimeout(timer);
  void thread.terminate();
  if (!outcomes) throw new HookError(TOO_SLOW);

  return lines.flatMap((line, index) => {
    const outcome = outcomes[index];
    if (typeof outcome !== 'string') return outcome ? line : [];
    const text = withSingleSpaces(outcome);
    return text ? { ...line, text } : [];
  });
}
