/** Jobs hold patterns that were written for Python's `re`, and models write them in either dialect. */

const WORD = '[\\p{L}\\p{N}_]';
/** In Python these know every script, and in JavaScript only ASCII. */
const UNICODE_ESCAPES: Record<string, string> = {
  d: '\\p{Nd}',
  D: '\\P{Nd}',
  w: WORD,
  W: '[^\\p{L}\\p{N}_]',
  b: `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`,
  B: `(?:(?<=${WORD})(?=${WORD})|(?<!${WORD})(?!${WORD}))`,
};
const OTHER_ESCAPES: Record<string, string> = { A: '^', Z: '$', z: '$', a: '\\x07' };

const ESCAPE = /\\(?:[pPu]\{[^}]*\}|k<\w+>|x\w\w|u\w{4}|U\w{8}|0[0-7]{0,2}|[0-7]{3}|\d\d?|.)/.source;
const SET = /\[\^?\]?(?:\\.|[^\]\\])*\]/.source;
const GROUP = /\(\?(?:#[^)]*\)|P=\w+\)|P?<\w+>|<?[=!]|>|[a-zA-Z]*(?:-[a-z]+)?[:)])/.source;
const REPEAT = /(?:[*+?]|\{(?:\d+|\d*,\d*)\})[?+]?/.source;
const TOKEN = new RegExp([ESCAPE, SET, GROUP, REPEAT, '.'].join('|'), 'gsu');
const TOKEN_IN_SET = new RegExp(`(${ESCAPE}|.)(?:-(${ESCAPE}|.))?`, 'gsu');
const COMMENT_OR_SPACE = new RegExp(`(${ESCAPE}|${SET}|${GROUP})|#[^\\n]*|\\s`, 'gsu');

/** Gives the source of a pattern that does the same in JavaScript, under the flag `v`. What is wrong stays wrong. */
export function fromPython(pattern: string): string {
  const flags = /^(\(\?[a-zA-Z]+\))+/.exec(pattern)?.[0] ?? '';
  const isAscii = flags.includes('a');
  const source = flags.includes('x') ? pattern.replace(COMMENT_OR_SPACE, '$1') : pattern;

  /** What is translated so far. A group that has been closed is one piece, as a repeat applies to it whole. */
  const pieces: string[] = [];
  const openGroups: Array<{ start: number; isAtomic: boolean }> = [];
  /** Every group gets a name, since those that `atomic` adds would shift the numbers. */
  const names: string[] = [];
  let atomics = 0;
  const atomic = (inner: string): string => `(?:(?=(?<$atomic${++atomics}>${inner}))\\k<$atomic${atomics}>)`;

  function open(token: string): string {
    openGroups.push({ start: pieces.length, isAtomic: token === '(?>' });
    if (/^\(\?<?[=!]$/.test(token)) return token;
    if (/^\(\?\w*(x|-\w*i)/.test(token)) throw new Error(`${token}...) is not supported`);
    if (token !== '(' && !token.includes('<')) return '(?:';
    names.push(/<(\w+)>/.exec(token)?.[1] ?? `$${names.length + 1}`);
    return `(?<${names.at(-1)}>`;
  }

  function close(): string {
    const group = openGroups.pop();
    const whole = `${group ? pieces.splice(group.start).join('') : ''})`;
    return group?.isAtomic ? atomic(whole) : whole;
  }

  function translate(token: string): string {
    // Case is always ignored, and a line has no line ends, so the other flags change nothing.
    if (/^\(\?(#.*|[aiLmsux]+)\)$/s.test(token)) return '';
    if (token.startsWith('(?P=')) return `\\k<${token.slice(4, -1)}>`;
    if (/^\(\?.*\)$/.test(token)) throw new Error(`${token} is not supported`);
    if (token.startsWith('(')) return open(token);
    if (token === ')') return close();
    if (/^\\[1-9]\d?$/.test(token)) return `\\k<${names[Number(token.slice(1)) - 1]}>`;
    if (/^\[./s.test(token)) return translateSet(token, isAscii);
    if (/^([*+?]|\{.)/.test(token)) {
      const repeat = token.replace('{,', '{0,');
      return /.\+$/.test(repeat) ? atomic(`${pieces.pop() ?? ''}${repeat.slice(0, -1)}`) : repeat;
    }
    return '.^$|['.includes(token) ? token : translateCharacter(token, isAscii);
  }

  for (const [token] of source.matchAll(TOKEN)) {
    const piece = translate(token);
    if (piece) pieces.push(piece);
  }
  return pieces.join('');
}

function translateSet(set: string, isAscii: boolean): string {
  const opening = set.startsWith('[^') ? '[^' : '[';
  const member = (token: string): string => (token === '\\b' ? token : translateCharacter(token, isAscii));
  const members = set.slice(opening.length, -1).replace(TOKEN_IN_SET, (_, first: string, last?: string) => {
    return last === undefined ? member(first) : `${member(first)}-${member(last)}`;
  });
  return `${opening}${members}]`;
}

/** A character, or an escape. Punctuation becomes a number, since the dialects differ in what may be escaped. */
function translateCharacter(token: string, isAscii: boolean): string {
  const numbered = (code = 0): string => `\\u{${code.toString(16)}}`;
  if (!/^\\./s.test(token)) return /[\w\\]/.test(token) ? token : numbered(token.codePointAt(0));
  const name = token.slice(1);
  if (/^[0-7]+$/.test(name)) return numbered(Number.parseInt(name, 8));
  if (/^U\w{8}$/.test(name)) return `\\u{${name.slice(1)}}`;
  if (!/^[a-z\d]/i.test(name)) return numbered(name.codePointAt(0));
  return (isAscii ? undefined : UNICODE_ESCAPES[name]) ?? OTHER_ESCAPES[name] ?? token;
}
