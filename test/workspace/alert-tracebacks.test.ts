import { execaSync } from 'execa';
import { expect, test } from 'vitest';
import { withoutTracebacks } from '../../src/support/tracebacks.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith, PYTHON } from '../support/scratch.js';

const HEAD = 'hooks/a failed at idle: it exited with code 1';
const ADVICE = 'It is confined, so it has no network.';
const POINTER = '`opencode-evolve log` has the details.';

const crashOf = (program, code) => execaSync(program, ['a'], { cwd: folderWith({ a: code }), reject: false }).stderr;

test.each([
  [PYTHON, 'import json\njson.loads("x")', /^json.decoder.JSONDecodeError: Expecting value.*$/],
  [PYTHON, 'try: {}["a"]\nexcept KeyError: raise ValueError("one\\ntwo")', /^KeyError: 'a'\nValueError: one\ntwo$/],
  [PYTHON, 'def f(:', /^SyntaxError: .*$/],
  [PYTHON, 'def f(): f()\nf()', /^RecursionError: .*$/],
  [PYTHON, `${Array.from({ length: 40 }, (_, n) => `def f${n}(): f${n + 1}()\n`).join('')}f0()`, /^NameError: .*$/],
  [process.execPath, 'null.a', /^TypeError: Cannot read.*$/],
  [process.execPath, 'require("fs").readFileSync("none")', /^Error: ENOENT.*$/],
])('the alert about a crash of %s in %j has the error alone', async (program, code, error) => {
  const { inbox } = new Workspace(folderWith({ 'prompts/chat.md': 'Hello.' }));
  const message = [HEAD, crashOf(program, code).slice(-1500), ADVICE].join('\n');
  const lines = (await inbox.alert({ topic: 'a', instance: '', message })).message.split('\n');
  expect([lines[0], ...lines.slice(-2)]).toEqual([HEAD, ADVICE, POINTER]);
  expect(lines.slice(1, -2).join('\n')).toMatch(error);
});

test.each([
  ['failed: Traceback (most recent call last):\n  File "a", line 1, in f\n    f()\nOSError: no', 'failed: OSError: no'],
  ['a\n1 | null.a\n    ^\nTypeError: no\n      at /a.js:1:6\n\nBun v1.3.0 (Linux x64)', 'a\nTypeError: no'],
  ["a\na.rb:1:in 'f': no (RuntimeError)\n\tfrom a.rb:2:in '<main>'", "a\na.rb:1:in 'f': no (RuntimeError)"],
  ['a\npanic: no\n\ngoroutine 1 [running]:\nmain.main()\n\t/a.go:4 +0x25', 'a\npanic: no'],
  ['a\njava.lang.Error: no\n\tat A.main(A.java:3)\n\t... 2 more', 'a\njava.lang.Error: no'],
  ['a\nno such token\n    at f (/a.js:1:6)\n    at g (/a.js:2:6)', 'a\nno such token'],
])('%j loses its traceback', (text, rest) => {
  expect(withoutTracebacks(text)).toBe(`${rest}\n${POINTER}`);
});

test.each(['The job is due\n  at 10:30\n  from now on', 'a\r\nline 3: jq: not found\n'])(
  '%j has none, and stays',
  (text) => {
    expect(withoutTracebacks(text)).toBe(text);
  },
);
