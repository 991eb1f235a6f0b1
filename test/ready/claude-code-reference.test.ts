import { chmodSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { answerOf } from '../../src/ready/claude-code/answer.js';
import { callsOf, textOfResponse } from '../../src/ready/claude-code/calls.js';
import { readCommand } from '../../src/ready/claude-code/command.js';
import { conditionFit, parseCondition } from '../../src/ready/claude-code/condition.js';
import { scriptFaults } from '../../src/ready/claude-code/missing-scripts.js';
import { folderWith } from '../support/scratch.js';

vi.spyOn(console, 'error').mockImplementation(() => {});

function fitOf(rule, tool, args, directory = '/project') {
  return conditionFit(parseCondition(rule), callsOf({ tool, args, directory })[0], [directory]);
}

test.each([
  ['Bash(rm *)', 'for f in v; do rm $f; done', 'yes'],
  ['Bash(rm *)', 'timeout 5 rm v', 'yes'],
  ['Bash(rm *)', 'echo v | xargs rm', 'yes'],
  ['Bash(git push*)', 'cd x && A=1 git -C y push -f', 'yes'],
  ['Bash(rm:*)', 'rm', 'yes'],
  ['Bash(curl * | sh)', 'curl site | sh', 'yes'],
  ['Bash', 'ls', 'yes'],
  ['Bash(rm *)', 'if a; then', 'maybe'],
  ['Bash(git *)', '$TOOL git push', 'maybe'],
  ['Bash(git push *)', 'echo $(date)', 'maybe'],
  ['Bash(git push *)', 'ls | xargs git', 'maybe'],
  ['Bash(git push *)', "echo '$x'; git add *", 'no'],
  ['Bash(rm *)', 'echo $(date) > $f', 'no'],
  ['Bash(rm *)', 'git commit -m "a; rm v"', 'no'],
  ['Bash(rm:*)', 'rmdir x', 'no'],
  ['Edit(*)', 'rm v', 'no'],
])('"if": %j and the line %j: %s', (rule, command, expected) => {
  expect(fitOf(rule, 'shell', { command })).toBe(expected);
});

test.each([
  [
    'src/**',
    ['src/x', '/project/src/a/b'],
    ['/elsewhere/src/x', 'elsewhere/src/x', 'src/../x', '../src/x', '/project'],
  ],
  ['**/src/**', ['src/x', 'a/src/x'], ['/elsewhere/src/x']],
  ['*.ts', ['a.ts', 'src/.a.ts'], ['/a.ts', 'a.tsx']],
  ['src/*.ts', ['src/a.ts'], ['src/a/b.ts']],
  ['.env', ['.env', 'web/.env'], ['a.env']],
  ['./.env', ['.env'], ['web/.env']],
  ['/docs/**', ['docs/a'], ['/docs/a', 'web/docs/a']],
  ['//opt/**', ['/opt/a'], ['opt/a']],
  ['../other/**', ['/other/a'], ['other/a']],
  ['~/notes/*', [join(homedir(), 'notes/a')], ['notes/a']],
])('"if": Edit(%s) covers %j and not %j', (pattern, covered, others) => {
  const fits = (paths) => paths.map((path) => fitOf(`Edit(${pattern})`, 'write', { path }));
  expect([fits(covered), fits(others)]).toEqual([covered.map(() => 'yes'), others.map(() => 'no')]);
});

test('a link into a folder is covered, and one out of it is in doubt', () => {
  const directory = folderWith({ 'src/a': '' });
  symlinkSync('src', join(directory, 'in'));
  symlinkSync('..', join(directory, 'src/out'));
  expect(['in/a', 'src/out/a'].map((path) => fitOf('Edit(src/**)', 'edit', { path }, directory))).toEqual([
    'yes',
    'maybe',
  ]);
});

test.each([
  ['WebFetch(domain:example.com)', 'webfetch', { url: 'https://me@EXAMPLE.com.:8/a' }, 'yes'],
  ['WebFetch(domain:example.com)', 'webfetch', { url: 'https://other.test\\@example.com/' }, 'no'],
  ['Agent(Explore)', 'subagent', { agent: 'explore' }, 'yes'],
  ['Skill(deploy)', 'skill', { id: 'review' }, 'no'],
  ['mcp__my_db', 'my_db_query', {}, 'yes'],
  ['Write(*)', 'edit', { path: 'a' }, 'no'],
])('"if": %j and %s %j: %s', (rule, tool, args, expected) => {
  expect(fitOf(rule, tool, args)).toBe(expected);
});

test.each(['Bash(rm *) || Bash(mv *)', 'Bash(rm *', "command matches 'rm'"])('"if": %j is a mistake', (rule) => {
  expect(() => parseCondition(rule)).toThrow('must be one rule');
});

const commandOf = (entry, event = 'PreToolUse', folder = '/project') =>
  readCommand(entry, '*', { event, folder, env: {} });
const decision = (permissionDecision, space?) =>
  JSON.stringify({ hookSpecificOutput: { permissionDecision, permissionDecisionReason: 'Why.' } }, null, space);
const told = (text) => ({ message: expect.stringContaining(text) });

test.each([
  [1, decision('deny'), '', { block: 'Why.' }],
  [2, decision('deny'), 'Other.', { block: 'Why.' }],
  [2, decision('allow'), 'No.', { block: 'No.' }],
  [1, decision('allow'), '', { allow: 'Why.' }],
  [0, `\uFEFF${decision('deny')}\r\n`, '', { block: 'Why.' }],
  [0, `Hello {you}\n${decision('deny')}\nBye }`, '', { block: 'Why.' }],
  [0, `Hello\r\n${decision('deny', 2)}\r\nBye }`, '', { block: 'Why.' }],
  [0, `Checking... ${decision('ask')}`, '', { ask: 'Why.' }],
  [0, `{"log":1}\n${decision('deny')}\n${decision('allow')}`, '', { block: 'Why.' }],
  [0, `Hello\n${decision('allow')}`, '', {}],
  [0, '{"decision":"block","reason":"a "b""}', '', { block: expect.any(String), breakage: told("can't be parsed") }],
  [0, decision('Deny'), '', { breakage: told('unknown decision "Deny"') }],
  [0, '{"permissionDecision":"deny"}', '', { breakage: told('outside') }],
  ['timeout', decision('allow'), '', { breakage: told('timeout') }],
  ['SIGSEGV', '', '', { breakage: told('SIGSEGV') }],
  [1, '', 'Traceback:\n  File "a"\nKeyError: 1', { breakage: { ...told('code 1'), detail: 'KeyError: 1' } }],
  [1, '', '', {}],
  [2, '', 'sh: 0: cannot open a.sh: No such file', { block: expect.any(String), breakage: told('its script') }],
  [2, '', 'You cannot open that file.', { block: 'You cannot open that file.' }],
])('PreToolUse ends with %s, %j and %j', (code, stdout, stderr, expected) => {
  const outcome = { code, stdout: Buffer.from(stdout), stderr: Buffer.from(stderr) };
  const { block, allow, ask, breakage } = answerOf(commandOf({ command: 'guard' }), outcome);
  expect(
    Object.fromEntries(Object.entries({ block, allow, ask, breakage }).filter(([, value]) => value)),
  ).toMatchObject(expected);
  expect([block, allow, ask, breakage].filter(Boolean)).toHaveLength(Object.keys(expected).length);
});

test.each([
  ['The settings:\n{"continue": true, "port": 1}', 'The settings:\n{"continue": true, "port": 1}'],
  ['Hello\n{"hookSpecificOutput":{"additionalContext":"Monday"}}', 'Monday'],
  ['[1]', '[1]'],
])('the context of a SessionStart that prints %j', (stdout, context) => {
  const outcome = { code: 0, stdout: Buffer.from(stdout), stderr: Buffer.of() };
  expect(answerOf(commandOf({ command: 'start' }, 'SessionStart'), outcome).context).toBe(context);
});

test.each([
  ['a', 'a'],
  [{ stdout: 'a', stderr: 'b' }, 'a\nb'],
  [{ content: [{ type: 'text', text: 'a' }] }, 'a'],
  [{ rows: 1 }, '{"rows":1}'],
])('the output %j is the text %j', (response, text) => {
  expect(textOfResponse(response)).toBe(text);
});

test.each([
  [{ command: 'python3 -u "$CLAUDE_PROJECT_DIR/gone.py"' }, 'gone.py does not exist'],
  [{ command: 'cat | A=1 uv run --quiet hooks/gone.py' }, 'gone.py does not exist'],
  [{ command: 'node', args: ['$' + '{CLAUDE_PROJECT_DIR}/gone.js'] }, 'gone.js does not exist'],
  [{ command: '"$CLAUDE_PROJECT_DIR"/plain.sh' }, 'plain.sh is not executable'],
  [{ command: 'bash plain.sh; ./runs.sh gone.py; python3 -m a.py; node "$OTHER/a.js"' }],
  [{ command: '[ -f gone.py ] && python3 gone.py' }],
  [{ command: 'cd web && node gone.js' }],
])('doctor on %j: %s', (entry, fault?) => {
  const folder = folderWith({ 'plain.sh': '', 'runs.sh': '' });
  chmodSync(join(folder, 'plain.sh'), 0o644);
  chmodSync(join(folder, 'runs.sh'), 0o755);
  const command = commandOf(entry, 'PreToolUse', folder);
  expect(scriptFaults(command, true)).toEqual(fault ? [expect.stringContaining(fault)] : []);
  expect(scriptFaults(command, false)).toEqual([]);
});
