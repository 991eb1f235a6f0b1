import { appendFileSync, chmodSync, renameSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { parse } from 'jsonc-parser';
import { describe, expect, test } from 'vitest';
import { settingsSchema } from '../../src/workspace/settings/settings-schema.js';
import { cli } from '../support/cli.js';
import {
  folderWith,
  PACKAGE,
  read,
  readJson,
  scratchFolder,
  shellHook,
  until,
  writeFiles,
} from '../support/scratch.js';
import { helloWorkspace } from '../support/world.js';

const PLUGIN = pathToFileURL(PACKAGE).href;
const json = async (root, args, options) => JSON.parse((await cli(root, [...args, '--json'], options)).stdout);

test('has a version and help, and fails with the cause outside a workspace', async () => {
  const root = scratchFolder();
  expect((await cli(root, ['--version'])).stdout).toBe(readJson(PACKAGE, 'package.json').version);
  expect((await cli(root, ['--help'])).stdout).toMatch(/init.*doctor.*call.*log.*inspect.*simulate/s);
  expect(await cli(root, ['doctor'])).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining('opencode-evolve init'),
  });
});

describe('init', () => {
  test('makes a workspace that passes its own test, and overwrites nothing', async () => {
    const root = join(scratchFolder(), "it's new");
    writeFiles(root, { 'prompts/chat.md': 'mine' });
    const { stdout } = await cli(undefined, ['init', root]);
    expect(stdout).toContain(`"plugin": ["${PLUGIN}"]`);
    expect(stdout).toContain(`export OPENCODE_EVOLVE_WORKSPACE='${root.replace("'", "'\\''")}'`);
    expect(read(root, 'prompts/chat.md')).toBe('mine');
    expect(statSync(join(root, 'hooks/hello.py')).mode & 0o111).not.toBe(0);
    expect(await cli(root, ['doctor', '--test'])).toMatchObject({
      exitCode: 0,
      stdout: expect.stringContaining('hello_test.py passes'),
    });

    const schema = readJson(fileURLToPath(parse(read(root, 'config/evolve.jsonc')).$schema));
    expect(Object.keys(schema.properties)).toEqual([...Object.keys(settingsSchema.shape), '$schema']);
    expect(schema.properties.heartbeat_cleanup).toMatchObject({
      enum: ['none', 'new', 'archive', 'compact'],
      default: 'none',
    });
  });

  test('asks for nothing that is done already, and doctor then has only what is so of this workspace', async () => {
    const HOME = writeFiles(scratchFolder(), { '.config/opencode/opencode.json': { plugin: [PLUGIN] } });
    const root = join(scratchFolder(), 'new');
    const { stdout } = await cli(root, ['init', root], { env: { HOME } });
    expect(stdout).toContain('opencode.json has the plugin already.');
    expect(stdout).not.toMatch(/Add this/);
    const doctor = await cli(root, ['doctor'], { env: { HOME } });
    expect(doctor.stdout).toMatch(
      /the heartbeat is on, every 6 hours\n.*apply to evolve and its subagents\nok +prompts/s,
    );
  });

  test.each([
    ['no file', undefined, [PLUGIN]],
    ['only a comment', '// keep me', [PLUGIN]],
    ['other settings', '\uFEFF{\r\n\t// keep me\r\n\t"model": "a/b",\r\n}\r\n', [PLUGIN]],
    ['other plugins', '{\n  "plugin": [\n    "other", // keep me\n  ]\n}', ['other', PLUGIN]],
  ])('--register adds the plugin once to a config with %s', async (_, before, plugins) => {
    const home = folderWith(before ? { '.config/opencode/opencode.jsonc': before } : {});
    for (const _ of [1, 2]) await cli(undefined, ['init', '--register'], { env: { HOME: home } });
    const after = read(home, '.config/opencode/opencode.jsonc');
    expect(parse(after.replace('\uFEFF', '')).plugin).toEqual(plugins);
    for (const kept of ['// keep me', '\uFEFF', '\r\n'])
      expect(after.includes(kept)).toBe(before?.includes(kept) ?? false);
    expect(read(home, 'workspace/prompts/chat.md')).toContain('Answer briefly');
  });

  test('--register leaves a broken config alone', async () => {
    const home = folderWith({ '.config/opencode/opencode.json': '{\n "a": }' });
    const result = await cli(undefined, ['init', '--register'], { env: { HOME: home } });
    expect(result).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('line 2, column 7') });
    expect(read(home, '.config/opencode/opencode.json')).toBe('{\n "a": }');
  });
});

test('doctor names each fault with its fix', async () => {
  const twin = shellHook({ discover: { name: 'twin', test: 'fails', tools: [{ name: 'a' }, { name: 'b c' }] } });
  const root = folderWith({
    'config/evolve.jsonc': { heartbeat_mss: 1 },
    'hooks/crlf': '#!/bin/sh\r\n',
    'hooks/crashes': '#!/bin/sh\nprintf "\\033]0;x\\007boom" >&2; exit 3',
    'hooks/interpreter': '#!/usr/bin/env no-such-language\n',
    'hooks/no-bit': '#!/bin/sh\n',
    'hooks/no-shebang': 'echo {}',
    'hooks/no-test': shellHook({ discover: { test: 'gone' } }),
    'hooks/twin1': twin,
    'hooks/twin2': twin,
    'tests/fails': '#!/bin/sh\necho expected 2; exit 1',
    'prompts/old.md': Buffer.from([0x63, 0xe9]),
  });
  chmodSync(join(root, 'hooks/no-bit'), 0o644);
  symlinkSync('nowhere', join(root, 'hooks/link'));
  const { findings, ok } = await json(root, ['doctor', '--test']);
  const problems = findings.filter(({ level }) => level === 'problem').map(({ message }) => message);
  expect(ok).toBe(false);
  for (const expected of [
    /Did you mean "heartbeat_ms"/,
    /crlf.*LF line ends/,
    /crashes.*code 3.*boom/s,
    /"no-such-language" is not on the PATH/,
    /no-bit.*chmod \+x/,
    /no-shebang.*no shebang/,
    /tests\/gone.*does not exist/,
    /twin2.*twin_a.*twin1/,
    /providers refuse the name "twin_b c"/,
    /tests\/fails exited.*expected 2/s,
    /old.md.*UTF-8/,
    /link is a broken symlink/,
  ]) {
    expect(problems).toContainEqual(expect.stringMatching(expected));
  }
  const plain = await cli(root, ['doctor'], { env: { PATH: scratchFolder() } });
  expect(plain).toMatchObject({ exitCode: 1, stdout: expect.stringContaining('git is not on the PATH') });
  expect(plain.stdout).not.toContain('\u001b');
});

describe('call', () => {
  test("shows each hook's output, why another did not run, and the merged result", async () => {
    const root = writeFiles(helloWorkspace(), {
      'hooks/a': shellHook({ idle: { continue: 'a' } }),
      'hooks/b': shellHook({ idle: 'cat > seen; echo \'{"continue": "b"}\'' }),
    });
    writeFileSync(join(root, 'hooks/off'), '#!/bin/sh\n');
    const { stdout } = await cli(root, ['call', 'idle', '--input', '-'], { input: '{"answer": "given"}' });
    expect(stdout).toMatch(/a: ok, \d+ ms.*off: not run, because it is not executable.*"a\\nb"/s);
    expect(stdout).not.toMatch(/hello.py|\[\]\n +covers/);
    expect((await cli(helloWorkspace(), ['call', 'compacting'])).stdout).toContain(
      'hello.py: not run, because its "stages"',
    );
    expect(readJson(root, 'seen')).toMatchObject({ hook: 'idle', answer: 'given', continues: 0 });
  });

  test('runs a tool, with its arguments checked', async () => {
    const root = helloWorkspace();
    expect((await json(root, ['call', 'hello_note_write', '-i', '{"name": "a", "content": "x"}'])).result.result).toBe(
      'Saved a.',
    );
    expect(await cli(root, ['call', 'hello_note_write'])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('content'),
    });
    expect(await cli(root, ['call', 'hello_note_read', '-i', '{"name": "b"}'])).toMatchObject({ exitCode: 1 });
    expect(await cli(root, ['call', 'idel'])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringMatching(/idle.*hello_note_list/s),
    });
  });
});

test('log filters, and follows across a rotation', async () => {
  const line = (fields) =>
    `${JSON.stringify({ time: '2026-01-02T03:04:05Z', level: 'debug', outcome: 'ok', duration: 7, ...fields })}\n`;
  const root = folderWith({
    'hooks/.keep': '',
    'state/evolve/log.1.jsonl': line({ hook: 'a.py', stage: 'idle', session: 'ses_1' }),
    'state/evolve/log.jsonl': `{"cut short\n${line({ hook: 'b', stage: 'idle', session: 'ses_2', log: 'two\nlines' })}`,
  });
  const shown = async (...args) => (await cli(root, ['log', ...args], { env: { TZ: 'UTC' } })).stdout;
  expect(await shown('--hook', 'a')).toBe('2026-01-02 03:04:05 debug a.py idle: ok, 7 ms ses_1');
  expect(await shown('--session', '_2')).toMatch(/^[^\n]* b idle.*\n {4}two\n {4}lines$/);
  expect(await shown('--stage', 'heartbeat')).toBe('No record matches.');

  const following = cli(root, ['log', '--follow', '--json', '-n', '1']);
  const hooks = [];
  following.stdout.on('data', (chunk) =>
    hooks.push(
      ...String(chunk)
        .trim()
        .split('\n')
        .map((text) => JSON.parse(text).hook),
    ),
  );
  await until(() => hooks.length === 1);
  const path = join(root, 'state/evolve/log.jsonl');
  appendFileSync(path, line({ hook: 'c' }));
  renameSync(path, join(root, 'state/evolve/log.1.jsonl'));
  appendFileSync(path, line({ hook: 'd' }));
  await until(() => hooks.length === 3);
  following.kill();
  expect(hooks).toEqual(['b', 'c', 'd']);
});

test("simulate runs the workspace's settings, or overrides, and refuses wrong ones", async () => {
  const root = folderWith({ 'config/evolve.jsonc': { heartbeat_ms: 3_600_000, heartbeat_cleanup_count: 10 } });
  const { beats } = await json(root, ['simulate', '--days', '1', '--seconds', '0', '--set', 'heartbeat_cleanup=new']);
  expect(beats).toHaveLength(24);
  expect(beats.flatMap(({ cleanup }, index) => (cleanup ? [index] : []))).toEqual([10, 20]);
  expect((await cli(root, ['simulate', '--days', '1', '--tokens', '3k'])).stdout).toMatch(
    /total +23 +0 +69000.*Assumed/s,
  );
  for (const wrong of ['heartbeat_hours=late', 'beat=1'])
    expect(await cli(root, ['simulate', '--set', wrong])).toMatchObject({ exitCode: 1 });
});
