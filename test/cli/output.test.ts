import { execa } from 'execa';
import { afterEach, expect, test, vi } from 'vitest';
import { colourDiff } from '../../src/cli/colour.js';
import { cli } from '../support/cli.js';
import { folderWith, PACKAGE, PATH, readJson, scratchFolder } from '../support/scratch.js';

const ESCAPE = '\u001b[';
const workspace = (files) => folderWith({ 'prompts/chat.md': '', ...files });
afterEach(() => vi.unstubAllEnvs());

test("every command's help has an example", async () => {
  async function check(path) {
    const { stdout } = await cli(undefined, [...path, '--help']);
    expect(stdout).toContain(`Examples:\n  opencode-evolve ${path.join(' ')}`);
    const below = /^Commands:\n(.*?)\n\n/ms.exec(stdout)?.[1].match(/(?<=^ {2})(?!help)[a-z]+/gm) ?? [];
    return 1 + (await Promise.all(below.map((name) => check([...path, name])))).reduce((a, b) => a + b, 0);
  }
  expect(await check([])).toBeGreaterThan(15);
}, 120_000);

test.concurrent.each([
  ['status -w /no/such/folder', 'not a workspace'],
  ['status --nope', "unknown option '--nope'"],
  ['pause someday', 'someday'],
  ['call', 'missing required argument'],
  ['review accept 123', 'no proposal'],
  ['log -n many', 'Expected a number'],
  ['stats', 'unknown command'],
])('with --json, the error of `%s` is JSON', async (line, cause) => {
  const { stdout, exitCode } = await cli(workspace(), [...line.split(' '), '--json']);
  expect([exitCode, JSON.parse(stdout)]).toEqual([1, { error: expect.stringContaining(cause) }]);
});

test.concurrent.each([
  ['until monday', { weekday: 'Monday', hour: '00' }],
  ['tomorrow', { hour: '00' }],
  ['until 9am', { hour: '09' }],
])("`pause %s` goes by the workspace's time zone", async (words, expected) => {
  const root = workspace({ 'config/evolve.jsonc': { timezone: 'Asia/Tokyo' } });
  await cli(root, ['pause', ...words.split(' ')]);
  const { until } = readJson(root, 'state/evolve/steering.json').pause;
  const format = new Intl.DateTimeFormat('en-GB', { timeZone: 'Asia/Tokyo', weekday: 'long', hour: '2-digit' });
  expect(Object.fromEntries(format.formatToParts(until).map(({ type, value }) => [type, value]))).toMatchObject(
    expected,
  );
  expect(until).toBeGreaterThan(Date.now());
});

test.concurrent.each(['status', 'doctor'])('%s has colour on a terminal, unless NO_COLOR is set', async (command) => {
  const root = workspace({ 'config/evolve.jsonc': { '\u001b[2J': 1 } });
  const args = ['-c', 'import pty, sys; pty.spawn(sys.argv[1:])', process.execPath, `${PACKAGE}/dist/cli/main.js`];
  async function onTerminal(more) {
    const env = { PATH, HOME: scratchFolder(), ...more };
    return (await execa('python3', [...args, command, '-w', root], { env, extendEnv: false, stdin: 'ignore' })).stdout;
  }
  const coloured = await onTerminal();
  expect(coloured).toContain(`${ESCAPE}31m`);
  expect(coloured).not.toContain(`${ESCAPE}2J`);
  expect(await onTerminal({ NO_COLOR: '1' })).not.toContain(ESCAPE);
});

test('a diff is coloured by line', () => {
  vi.stubEnv('NO_COLOR', '');
  vi.stubEnv('FORCE_COLOR', '1');
  const lines = colourDiff('--- a\n+++ b\n@@ -1 +1 @@\n same\n--- gone\n+new').split('\n');
  expect(lines.map((line) => /\[(\d+)m/.exec(line)?.[1])).toEqual(['1', '1', '36', undefined, '31', '32']);
});
