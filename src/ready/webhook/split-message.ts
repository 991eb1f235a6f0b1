import { lengthThatFits } from '../shared/delivery/cut-text.js';
import { FENCE } from './markup.js';

/** Slack's escapes and addresses are never cut. */
const UNIT = /&(?:amp|lt|gt);|<https?:[^\s<>]{1,900}>|./gsu;
/** A block of code as both services see it, with its opening line and its closing one. */
const CODE_BLOCK = /(```(?:[\w+#-]{0,20}\n)?).*?(\n?```)/gs;
const CLOSING = `\n${FENCE}`;

/** Cuts a text into parts of at most `limit` UTF-16 units. A block of code that is cut is closed, and opened again. */
export function splitMessage(text: string, limit: number): string[] {
  const parts: string[] = [];
  for (let rest = text; rest.trim(); ) {
    const room = rest.length > limit ? limit - CLOSING.length : limit;
    const [part, after] = cutAt(
      rest,
      lengthThatFits(rest, room, ({ length }) => length, UNIT),
    );
    parts.push(part);
    rest = after;
  }
  return parts.filter((part) => part.trim());
}

function cutAt(text: string, at: number): [part: string, rest: string] {
  const plainly = (end: number): [string, string] => [text.slice(0, end), text.slice(end)];
  const block = [...text.matchAll(CODE_BLOCK)].find(({ index, 0: whole }) => index < at && at < index + whole.length);
  if (!block) return plainly(at);

  const { index: start, 0: whole, 1: opening = '', 2: closing = '' } = block;
  const end = start + whole.length;
  // Neither part is left with an empty block.
  if (at <= start + opening.length) return plainly(start);
  if (at >= end - closing.length) return plainly(end);
  return [`${text.slice(0, at).replace(/\n$/, '')}${CLOSING}`, `${opening.trimEnd()}\n${text.slice(at)}`];
}
