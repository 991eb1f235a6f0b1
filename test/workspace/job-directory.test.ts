import { homedir } from 'node:os';
import { expect, test } from 'vitest';
import { readJob } from '../../src/workspace/jobs/job-text.js';

const directoryOf = (line) => readJob('a', `---\nwhen: hourly\n${line}\n---\nGo.`, 'UTC').directory;

test.each([
  ['directory: ~/code/shop', `${homedir()}/code/shop`],
  ['Directory:~/code/my shop/  # the shop', `${homedir()}/code/my shop`],
  ['directory: “$HOME/code/shop”', `${homedir()}/code/shop`],
  ['directory: ~/', homedir()],
  ['directory: /srv/a/../shop', '/srv/shop'],
  ['project: shop', undefined],
])('"%s" is the directory %s', (line, directory) => expect(directoryOf(line)).toBe(directory));

test.each([
  ['directory: ~', 'is empty'],
  ['directory: code/shop', 'the whole path'],
  ['directory: ~other/shop', 'the whole path'],
  ['directory: [/a, /b]', 'one line of text'],
  ['directroy: /srv/shop', 'Write "directory"'],
  ['cwd: ~/code/shop', 'Write "directory"'],
  ['working_directory: /srv/shop', 'Write "directory"'],
  ['project: ~/code/shop', 'Write "directory"'],
])('"%s" is refused', (line, cause) => expect(() => directoryOf(line)).toThrow(cause));
