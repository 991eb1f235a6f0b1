import { type Document, isMap, isScalar, type Node, parseDocument, visit } from 'yaml';
import { oneLine } from '../../support/strings.js';

/** Each key or item needs one of these marks. The YAML library's time grows faster than their number. */
const MARKS = /[\n,[{:?-]/g;
const MOST_MARKS = 3000;

const USE_SINGLE_QUOTES = "In double quotes, YAML gives a backslash its own meaning. Use single quotes, as in '\\d+'.";

/** Parts a job's file into its YAML and its text. It throws with the cause. `keys` are those whose lines are mended. */
export function splitFrontMatter(text: string, keys: string[]): { matter: Document; body: string } {
  const [opening, before = ''] = /^(\s*)-{3,}[ \t]*\n/.exec(text) ?? [];
  if (!opening) throw new Error('It must start with a line "---", then "when: …", then another line "---".');
  const rest = text.slice(opening.length);
  const closing = /^(?:-{3,}|\.{3})[ \t]*$/m.exec(rest);
  if (!closing) throw new Error('Its front matter does not end. Add a line "---" below the last key.');

  const source = forgive(rest.slice(0, closing.index), keys);
  if ((source.match(MARKS)?.length ?? 0) > MOST_MARKS)
    throw new Error('Its front matter is too long. The task belongs below the second "---".');
  const lineAt = (offset: number): number => `${before}\n${source.slice(0, offset)}`.split('\n').length;
  const matter = parseDocument(source, { prettyErrors: false, logLevel: 'silent' });
  const [error] = matter.errors;
  if (error) {
    const advice = error.code === 'BAD_DQ_ESCAPE' ? ` ${USE_SINGLE_QUOTES}` : '';
    throw new Error(`Line ${lineAt(error.pos[0])} is not valid YAML: ${oneLine(error.message)}.${advice}`);
  }
  if (matter.contents && !isMap(matter.contents)) throw new Error('Its front matter must be lines of "key: value".');
  assertAliasesResolve(matter, lineAt);
  visit(matter, {
    Scalar(_, { type, range }) {
      const [from = 0, to = 0] = range ?? [];
      // A pattern's `\_` or `\P{L}` would silently become a rare character, which nobody writes in that way.
      const escapes = type === 'QUOTE_DOUBLE' ? source.slice(from, to).match(/\\./g) : null;
      const rare = escapes?.find((each) => /[_NLPa0]/.test(each));
      if (rare) throw new Error(`Line ${lineAt(from)} has ${rare}. ${USE_SINGLE_QUOTES}`);
    },
  });
  return { matter, body: rest.slice(closing.index + closing[0].length) };
}

export function keysOf({ contents }: Document): string[] {
  return isMap(contents) ? contents.items.map(({ key }) => String(isScalar(key) ? key.value : key)) : [];
}

/** YAML reads a bare `*.log` as a reference to an earlier value. Its parser lets one pass that leads nowhere, or in a circle. */
function assertAliasesResolve(matter: Document, lineAt: (offset: number) => number): void {
  const anchored = new Map<string, Node>();
  visit(matter, {
    Value(_, node) {
      if (node.anchor) anchored.set(node.anchor, node);
    },
    Alias(_, { source, range }, above) {
      const target = anchored.get(source);
      if (target && !above.includes(target)) return;
      const where = `Line ${lineAt(range?.[0] ?? 0)} has *${oneLine(source, 60)}`;
      throw new Error(`${where}, which YAML takes for the name of an earlier value. Put it in single quotes.`);
    },
  });
}

/** Mends what people type and YAML refuses or misreads: no space after a key, curly quotes, and a bare cron expression. */
function forgive(source: string, keys: string[]): string {
  const spaced = source.replace(/^[ \u00a0]+/gm, (indent) => ' '.repeat(indent.length));
  const indent = /^ *(?=[^\s#])/m.exec(spaced)?.[0] ?? '';
  const keyLine = new RegExp(String.raw`^( *)(${keys.join('|')})[ \t]*:[ \t\u00a0]*([^\s#].*)`, 'gim');
  return spaced.replace(keyLine, (line, itsIndent: string, key: string, rest: string) => {
    if (itsIndent !== indent) return line;
    const comment = /[ \t]#.*/.exec(rest)?.[0] ?? '';
    const value = rest.slice(0, rest.length - comment.length).trimEnd();
    const isBareTime = key.toLowerCase() === 'when' && /^[*@\d]/.test(value);
    const text = /^[“‘](.*)[”’]$/.exec(value)?.[1] ?? (isBareTime ? value : undefined);
    return `${indent}${key}: ${text === undefined ? value : JSON.stringify(text)}${comment}`;
  });
}
