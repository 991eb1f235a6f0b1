import { expect, test } from 'vitest';
import { commandOf } from '../../src/host/command-line.js';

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
