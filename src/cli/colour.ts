import { inspect } from 'node:util';
import type { Colour } from '../runtime/commands/answer.js';

/** Colours a text if the output is a terminal. `NO_COLOR` turns that off, and `FORCE_COLOR` turns it on for a pipe. */
export function paint(colour: Colour, text: string): string {
  const [on, off] = inspect.colors[colour] ?? [];
  return text && usesColour() ? `\u001b[${on}m${text}\u001b[${off}m` : text;
}

/** Colours the lines of a unified diff. */
export function colourDiff(diff: string): string {
  return diff.replace(/^[-+@].*/gm, (line: string, at: number) => {
    const isHeader =
      /^--- .*\n\+\+\+ /.test(diff.slice(at, diff.indexOf('\n', at) + 5)) ||
      /^\+\+\+ .*\n@@/.test(diff.slice(at, at + line.length + 3));
    if (isHeader) return paint('bold', line);
    if (line.startsWith('@')) return paint('cyan', line);
    return paint(line.startsWith('+') ? 'green' : 'red', line);
  });
}

function usesColour(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR ? !['0', 'false'].includes(FORCE_COLOR) : process.stdout.isTTY === true && TERM !== 'dumb';
}
