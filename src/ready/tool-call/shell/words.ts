import { homedir } from 'node:os';
import { parseArgs } from 'node:util';
import type { CommandArgument, HereDoc, WordPart } from 'unbash';

/** A word without its quotes. If the shell would expand a part of it, that part stays as written. */
export interface Word {
  text: string;
  isKnown: boolean;
}

export function wordOf(node: CommandArgument): Word {
  if (node.type === 'Assignment') {
    const value = node.value.type === 'Word' ? wordOf(node.value) : undefined;
    return value ? { ...value, text: `${node.name}=${value.text}` } : { text: node.text, isKnown: false };
  }
  return { text: node.value, isKnown: (node.parts ?? []).every(isLiteral) };
}

function isLiteral(part: WordPart): boolean {
  if (part.type === 'DoubleQuoted' || part.type === 'LocaleString') return part.parts.every(isLiteral);
  return part.type === 'Literal' || part.type === 'SingleQuoted' || part.type === 'AnsiCQuoted';
}

/** A word as a path, with the two variables filled in whose values are known. */
export function pathIn(word: Word, folder: string): Word {
  const [start, name] = (!word.isKnown && /^\$\{?(HOME|PWD|\(pwd\))\}?(?=\/|$)/.exec(word.text)) || [];
  if (!start) return word;
  const rest = word.text.slice(start.length);
  return { text: (name === 'HOME' ? homedir() : folder) + rest, isKnown: !/[$`*?[{]/.test(rest) };
}

export function hereDocText({ body, delimiter, operator }: HereDoc): string {
  const expanded = body.parts?.map((part) => (part.type === 'Literal' ? part.value : part.text)).join('');
  const text = delimiter?.quoted ? body.text : (expanded ?? body.text.replace(/\\(?:\n|([$`\\]))/g, '$1'));
  return operator === '<<-' ? text.replace(/^\t+/gm, '') : text;
}

export const joined = (words: Word[]): string => words.map(({ text }) => text).join(' ');

export interface Arguments {
  /** Each option that was given, by its letter or its long name, with its value if it takes one. */
  options: Map<string, Word | undefined>;
  operands: Word[];
}

/**
 * Tells a program's options from its operands. `valued` names the options that take a value, as in `u user g group`.
 * For a program that runs another, the options end at the first operand.
 */
export function readArguments(words: Word[], valued = '', end: 'at-first-operand' | 'never' = 'never'): Arguments {
  const known = valued.split(' ').filter(Boolean);
  const { tokens } = parseArgs({
    args: words.map(({ text }) => text),
    options: Object.fromEntries(known.map((name) => [name, { type: 'string' } as const])),
    strict: false,
    tokens: true,
  });
  const found: Arguments = { options: new Map(), operands: [] };
  for (const token of tokens) {
    if (token.kind === 'option') {
      const isKnown = words[token.index + (token.inlineValue ? 0 : 1)]?.isKnown ?? true;
      found.options.set(token.name, token.value === undefined ? undefined : { text: token.value, isKnown });
    } else if (token.kind === 'positional') {
      if (end === 'at-first-operand') return { ...found, operands: words.slice(token.index) };
      found.operands.push(...words.slice(token.index, token.index + 1));
    }
  }
  return found;
}

/** The value of the first of these options that has one. */
export function valueIn({ options }: Arguments, names = ''): Word | undefined {
  return names
    .split(' ')
    .map((name) => options.get(name))
    .find(Boolean);
}

export function hasOption({ options }: Arguments, names = ''): boolean {
  return names.split(' ').some((name) => options.has(name));
}
