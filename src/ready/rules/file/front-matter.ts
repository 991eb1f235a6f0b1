/**
 * The lines of `key: value` at the top of a rule's file. They look like YAML, but people write patterns unquoted, and YAML
 * would take `*.lock` for an alias and `[0-9]+` for a list. So only a quoted value or a block goes to the YAML parser.
 */

import { parse } from 'yaml';
import { oneLine } from '../../../support/strings.js';

/** A key's value as it is written: the rest of the key's line, and the lines below that belong to it. */
export interface Written {
  rest: string;
  below: string[];
}

/** How a value that has neither brackets nor dashes is told apart into several. */
export type Shape = 'one' | 'regex' | 'commands' | 'globs' | 'examples';

export function splitFile(text: string): { keys: Map<string, Written>; body: string } {
  const [opening] = /^\s*-{3,}[ \t]*\n/.exec(text) ?? [];
  if (!opening) return { keys: new Map(), body: text };
  const rest = text.slice(opening.length);
  const closing = /^(?:-{3,}|\.{3})[ \t]*$/m.exec(rest);
  if (!closing) throw new Error('Its front matter does not end. Add a line "---" below the last key.');
  return { keys: keysIn(rest.slice(0, closing.index)), body: rest.slice(closing.index + closing[0].length) };
}

function keysIn(matter: string): Map<string, Written> {
  const keys = new Map<string, Written>();
  const lines = matter.replaceAll('\u00a0', ' ').split('\n');
  const indent = lines.find((line) => /^\s*[^\s#]/.test(line))?.search(/\S/) ?? 0;
  let open: Written | undefined;
  for (const line of lines.map((each) => each.trimEnd())) {
    const [, key, rest = ''] = /^\s*["']?([a-z][\w -]*?)["']?\s*:\s*(.*)$/is.exec(line) ?? [];
    const isDeeper = line.search(/\S/) > indent;
    if (key && !isDeeper) {
      if (keys.has(key.toLowerCase())) throw new Error(`It has "${key}" twice. For several values, write [a, b].`);
      open = { rest, below: [] };
      keys.set(key.toLowerCase(), open);
    } else if (open && (isDeeper || /^\s*[-\]]/.test(line))) open.below.push(line);
    else if (!/^\s*(#|$)/.test(line)) throw new Error(`The line "${oneLine(line, 60)}" is not "key: value".`);
  }
  return keys;
}

/** The values that are written for a key. It throws with the cause. */
export function valuesIn({ rest, below }: Written, shape: Shape): string[] {
  if (/^[|>][-+]?(\s+#.*)?$/.test(rest)) {
    const block = fromYaml([rest, ...below].join('\n')).trim();
    return shape === 'one' ? [block] : block.split('\n').filter((line) => line.trim());
  }
  const lines = below.map((line) => line.trim()).filter((line) => !line.startsWith('#'));
  // `no_text: # type: ignore` is a pattern, and no comment.
  const first = rest.startsWith('#') && (shape !== 'regex' || lines.length > 0) ? '' : rest;
  if (first === '' && /^-(\s|$)/.test(lines[0] ?? '')) {
    const items = lines.join('\n').split(/^-(?:[ \t]+|$)/m);
    return items.slice(1).map((item) => scalar(item.trim().replaceAll('\n', ' '), shape));
  }
  const misplaced = lines.find((line) => /^(- |[a-z_]+:(\s|$))/.test(line));
  if (misplaced) throw new Error(`the line "${oneLine(misplaced, 60)}" is indented as if it were part of it`);
  const isList = (first || lines[0] || '').startsWith('[') && lines.length > 0;
  const parts = [first, ...lines].map((line) => (isList ? line.replace(/(?<=[,[])\s+#\s.*$/, '') : line));
  return valuesInLine(parts.join(' ').trim(), shape);
}

export function valuesInLine(text: string, shape: Shape): string[] {
  const inBrackets = shape === 'one' ? undefined : /^\[(.*)\](?:\s+#.*)?$/s.exec(text)?.[1];
  // As a regular expression, `[a-z]` is a set of characters.
  if (inBrackets !== undefined && (shape !== 'regex' || /^\s*["']\w{2}|, /.test(inBrackets)))
    return splitAtCommas(inBrackets, /^,/).map((item) => scalar(item, shape === 'regex' ? shape : 'examples'));
  if (/^\[[^\]]*$/.test(text) && shape !== 'one' && shape !== 'regex') throw new Error('its list has no "]"');
  if (shape !== 'commands' && shape !== 'globs') return text ? [scalar(text, shape)] : [];
  return splitAtCommas(withoutComment(text), shape === 'globs' ? /^,/ : /^,\s/).map((item) => scalar(item, shape));
}

const QUOTED = /^(?:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*'|“[^”]*”|‘[^’]*’)/s;

const withoutComment = (text: string): string => (QUOTED.test(text) ? text : text.replace(/\s#(\s.*)?$/s, '').trim());

function scalar(text: string, shape: Shape): string {
  const [quoted] = QUOTED.exec(text) ?? [];
  // An example may be a line of code, which has comments of its own.
  if (!quoted || !/^(\s+#.*)?$/s.test(text.slice(quoted.length)))
    return shape === 'examples' ? text : withoutComment(text);
  if (/^[“‘]/.test(quoted)) return quoted.slice(1, -1);
  // In "\bfoo\.bar", YAML would make a backspace of the first escape, and refuse the second.
  const isRaw = shape === 'regex' && quoted.startsWith('"') && quoted.replace(/\\[\\"]/g, '').includes('\\');
  return isRaw ? quoted.slice(1, -1) : fromYaml(quoted);
}

function fromYaml(value: string): string {
  try {
    return String(parse(`key: ${value}`, { schema: 'failsafe', prettyErrors: false, logLevel: 'error' }).key);
  } catch (error) {
    throw new Error(`it is not valid YAML (${oneLine((error as Error).message, 80)})`);
  }
}

/** A comma between quotes or inside brackets belongs to its item, as in `log(a, b)` or `*.{ts,tsx}`. */
function splitAtCommas(text: string, comma: RegExp): string[] {
  const items = [''];
  let depth = 0;
  for (let at = 0; at < text.length; ) {
    const ahead = text.slice(at);
    // The apostrophe of "don't" opens no quotation.
    const piece = (!/\w/.test(text[at - 1] ?? '') && QUOTED.exec(ahead)?.[0]) || (/^\\?./s.exec(ahead)?.[0] ?? '');
    const closer = { '(': ')', '[': ']', '{': '}' }[piece];
    if (closer && ahead.includes(closer)) depth++;
    if (/^[)\]}]$/.test(piece) && depth > 0) depth--;
    if (depth === 0 && comma.test(ahead)) items.push('');
    else items[items.length - 1] += piece;
    at += piece.length;
  }
  return items.map((item) => item.trim()).filter(Boolean);
}

/** Writes values so that both this reader and YAML's read them back as they are. */
export function writeValues(values: string[], asList = values.length > 1): string {
  const written = values.map((value) => {
    if (/^[a-z~][\w ./*=@+-]*$/i.test(value) && !/ $|^(~|null|true|false)$/i.test(value)) return value;
    return /[\n\t]/.test(value) ? JSON.stringify(value) : `'${value.replaceAll("'", "''")}'`;
  });
  return asList ? `[${written.join(', ')}]` : (written[0] ?? '');
}
