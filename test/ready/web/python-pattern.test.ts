import { execaSync } from 'execa';
import { expect, test } from 'vitest';
import { compilePattern, narrow } from '../../../src/ready/web/narrow.js';
import { PYTHON } from '../../support/scratch.js';

const LINES = [
  'Malmö är öppet: 12:03, ٣ st',
  'API-v2 [beta] {ok} a_b "x" #1 50% aa',
  'Статус: РАБОТАЕТ \\ 🌱 $19.99 a&&b',
];
const PATTERNS = String.raw`
  (?i)api
  (?im)^api|st$
  (?x) \d+ : \d+  # a time
  (?x) [ ]\#\ ?1
  (?a)\w+
  (?i:API)-
  (?P<x>a)(?P=x)
  (?P<x>\d)(\d):0|(a)\3
  a(?#note)_b
  \Aapi|st\Z
  \bär\b
  \bработает\b
  \Bö
  \w+:
  \W+
  \d
  \D+
  [^\W\d]+
  [^\w\s]
  [\w.-]+
  [а-я]+
  [][]
  [^]a-z]
  [(|)/{}&$]
  [\d\-:]+
  \-|\:|\"|\%|\ |\_|\ö
  {ok}|]
  \d{,1}:
  \d{2}.*?,
  (?<=\$)\d+(?!\d)
  (?<!\w)a+
  \x41\u0050|\U0001F331|\044
  🌱+
  \\
  a&&b
  a|`
  .split('\n')
  .map((line) => line.trim())
  .filter(Boolean);

const removed = (pattern, line) => line.replace(compilePattern('ignore', pattern).regex, '');

test('a pattern removes what it removes in Python', () => {
  const script = `import json, re, sys
patterns, lines = json.load(sys.stdin.buffer)
print(json.dumps({p: [re.sub(p, "", line, flags=re.I) for line in lines] for p in patterns}))`;
  const { stdout } = execaSync(PYTHON, ['-c', script], { input: JSON.stringify([PATTERNS, LINES]) });
  const ours = PATTERNS.map((pattern) => [pattern, LINES.map((line) => removed(pattern, line))]);
  expect(Object.fromEntries(ours)).toEqual(JSON.parse(stdout));
});

test.each([
  ['a++a', 'aab', 'aab'],
  ['(?>a+)(b)\\1', 'aabbc', 'c'],
  ['(ab)*+c', 'ababcd', 'd'],
  ['(?<x>\\p{L})\\k<x>', 'ööb', 'b'],
])('%s, which only a new Python or JavaScript reads, leaves of %s %s', (pattern, line, left) => {
  expect(removed(pattern, line)).toBe(left);
});

test.each(['(', ')', '[a', '*a', 'a\\', '\\q', '(a)\\2', '(?-i:a)', '(?(1)a|b)', '\\N{DASH}'])(
  '%s is refused',
  (pattern) => {
    expect(() => compilePattern('match', pattern)).toThrow(/^match is not a regular expression: [^/]+$/);
  },
);

test.each(['match', 'ignore'])('a pattern for %s that backtracks is stopped', async (argument) => {
  const narrowing = { [argument]: compilePattern(argument, '(a+)+b'), deadline: Date.now() + 200 };
  await expect(narrow([{ text: 'a'.repeat(60) }], narrowing)).rejects.toThrow('takes too long');
});
