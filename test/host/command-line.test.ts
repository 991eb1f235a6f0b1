import { expect, test } from 'vitest';
import { argumentsIn, commandOf, messageOfRun } from '../../src/host/command-line.js';

test.each([
  ['run hi', 'run'],
  ['--log-level WARN run hi', 'run'],
  ['--log-level=WARN --print-logs run hi', 'run'],
  ['-m mock/one --agent run run hi', 'run'],
  ['--print-logs true run hi', 'run'],
  ['--agent run', undefined],
  ['--prompt run folder', 'folder'],
  ['serve --hostname run', 'serve'],
])('the command of `opencode %s` is %s', (line, command) => {
  expect(commandOf(line.split(' '))).toBe(command);
});

test.each([
  ['/Users/a/My Tools/opencode run hi', '/Users/a/My Tools/opencode', 'run'],
  ['/Users/a/dry run bin/opencode', '/Users/a/dry run bin/opencode', undefined],
  ['/home/a/opencode tools/bin/oc2 run hi', 'oc2', 'run'],
  ['opencode  --print-logs run "a b"', 'opencode', 'run'],
  ['opencode --standalone --prompt please run the tests', 'opencode', undefined],
  ['opencode run explain --prompt', 'opencode', 'run'],
])('the command of what ps prints as `%s`, for the program %s, is %s', (line, program, command) => {
  expect(commandOf(argumentsIn(line, program))).toBe(command);
});

test.each([
  [['run', 'judge', 'this'], 'judge this'],
  [['run', '--title', 'T', 'say "hi"', '-f', 'a.txt', '--thinking'], '"say \\"hi\\""'],
  [['run', '--', '-x'], '-x'],
  [['run', '--agent', 'plan'], ''],
])('the message of opencode %j is `%s`', (args, message) => {
  expect(messageOfRun(args)).toBe(message);
});
