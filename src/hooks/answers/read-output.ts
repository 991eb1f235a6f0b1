import { limits } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';
import { decodeText } from '../../support/text.js';

/** A hook printed something that the protocol does not allow. */
export class OutputError extends Error {}

export interface Output {
  objects: Array<Record<string, unknown>>;
  /** For the log: the lines that start no object, and a note on bytes that could not be read. */
  noise: string[];
}

/** Each terminal code is replaced by this character. Shell profiles, version managers and `jq -C` print such codes. */
const CODE = '\x1b';
const TERMINAL_CODES = new RegExp(
  [
    // A title or another string, up to its terminator.
    '\\x1b[\\]P^_Xk][^\\x07\\x1b\\n]*(?:\\x07|\\x1b\\\\)',
    '\\x1b\\[[0-?]*[ -/]*[@-~]',
    '\\x1b[ -/]*[0-z]',
    '[\\x00-\\x08\\x0e-\\x1f]',
  ].join('|'),
  'g',
);
const NOISE_ENDS = new RegExp(`[\\n\\r]|${CODE}(?=\\{[\\s${CODE}]*")`, 'g');

/** Reads a hook's stdout: JSON objects, each on one line or pretty-printed. Throws only `OutputError`. */
export function readOutput(chunks: Uint8Array[]): Output {
  const { text: printed, problem } = decodeText(Buffer.concat(chunks));
  if (printed.startsWith('\0')) throw new OutputError('stdout is UTF-32 or not text: print UTF-8');
  const text = printed.replace(TERMINAL_CODES, CODE);
  const output: Output = { objects: [], noise: problem ? [`(stdout: ${problem})`] : [] };
  const nextThing = new RegExp(`[^\\s${CODE}]`, 'g');
  for (let found = nextThing.exec(text); found; found = nextThing.exec(text)) {
    const start = found.index;
    if (text[start] === '{') {
      nextThing.lastIndex = endOfObject(text, start);
      output.objects.push(parseObject(text, start, nextThing.lastIndex));
    } else {
      NOISE_ENDS.lastIndex = start;
      nextThing.lastIndex = NOISE_ENDS.exec(text)?.index ?? text.length;
      output.noise.push(text.slice(start, nextThing.lastIndex).replaceAll(CODE, ''));
    }
  }
  return output;
}

function endOfLine(text: string, start: number): number {
  const end = text.indexOf('\n', start);
  return end === -1 ? text.length : end;
}

function endOfObject(text: string, start: number): number {
  let depth = 0;
  let inString = false;
  for (let index = start; index < text.length; index++) {
    const character = text[index];
    if (inString && character === '\\') index++;
    else if (character === '"') inString = !inString;
    else if (inString && character === CODE) throw broken(text, start, 'a string has a raw control character');
    else if (inString) continue;
    else if (character === '{' || character === '[') depth++;
    else if ((character === '}' || character === ']') && --depth === 0) return index + 1;
    if (depth > limits.jsonDepth) throw broken(text, start, `it is nested more than ${limits.jsonDepth} deep`);
  }
  throw broken(text, start, 'it is never closed');
}

function parseObject(text: string, start: number, end: number): Record<string, unknown> {
  try {
    return JSON.parse(text.slice(start, end).replaceAll(CODE, ''));
  } catch (error) {
    throw broken(text, start, oneLine((error as Error).message, 100));
  }
}

function broken(text: string, start: number, why: string): OutputError {
  const line = text.slice(0, start).split('\n').length;
  const excerpt = oneLine(text.slice(start, Math.min(endOfLine(text, start), start + 200)), 80);
  return new OutputError(`line ${line} of stdout starts a broken JSON object (${why}): ${excerpt}`);
}
