import { chmodSync, existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { checkArgs } from '../../src/hooks/discovery/check-args.js';
import { permissionPatterns } from '../../src/hooks/discovery/permission-patterns.js';
import { Hooks } from '../../src/hooks/hooks.js';
import { sortOut } from '../../src/tools/catalogue.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { alertsOf, folderWith, isRunning, logOf, read, shellHook, until, writeFiles } from '../support/scratch.js';

const open = (root) => new Hooks(new Workspace(root));
const saying = (text) => shellHook({ idle: { continue: text } });

test('runs executable files and links in alphabetical order, past one that fails', async () => {
  const skipped = ['.hidden', '__lib.py', 'a~', 'a.swp', 'a.bak', 'a.orig', 'plain'];
  const names = ['b', 'B', 'a', 'Z', 'é', '10', ...skipped];
  const root = folderWith({
    ...Object.fromEntries(names.map((name) => [`hooks/${name}`, saying(name)])),
    'hooks/c': shellHook({ idle: 'exit 1' }),
  });
  chmodSync(join(root, 'hooks/plain'), 0o644);
  mkdirSync(join(root, 'hooks/folder'));
  symlinkSync('a', join(root, 'hooks/link'));
  symlinkSync('x'.repeat(300), join(root, 'hooks/long'));
  symlinkSync('loop', join(root, 'hooks/loop'));
  const { result, failures } = await open(root).run('idle', {});
  expect(result.continue.split('\n')).toEqual(['10', 'a', 'B', 'b', 'a', 'Z', 'é']);
  expect(failures).toMatchObject([{ file: 'c' }]);
});

test('spawns no stage that a hook does not list or handle, until its file changes', async () => {
  const dispatcher = '#!/bin/sh\necho "{\\"error\\": \\"unknown hook: $1\\"}"; exit 1\n';
  const root = folderWith({ 'hooks/a': dispatcher, 'hooks/b': shellHook({ discover: { stages: 'heartbeat' } }) });
  const hooks = open(root);
  const spawned = async () => (await hooks.run('idle', {})).runs.map(({ file, outcome }) => `${file} ${outcome}`);
  expect([await spawned(), await spawned()]).toEqual([['a unhandled'], []]);
  writeFiles(root, { 'hooks/a': saying('x') });
  expect(await spawned()).toEqual(['a ok']);
  expect(alertsOf(root)).toEqual([]);
});

test('a broken hook keeps its last good registration across a restart, and raises one alert', async () => {
  const root = folderWith({ 'hooks/a.sh': shellHook({ discover: { test: 't', tools: [{ name: 'x' }] } }) });
  await open(root).current();
  writeFiles(root, { 'hooks/a.sh': '#!/bin/sh\nexit 1' });
  const hooks = open(root);
  expect(await hooks.current()).toMatchObject([
    { failure: expect.any(String), registration: { test: 't', tools: [{ fullName: 'a_x' }] } },
  ]);
  await hooks.run('idle', {});
  expect(alertsOf(root)).toHaveLength(1);
});

test('a tool_before hook sees the arguments as an earlier hook left them', async () => {
  const root = folderWith({
    'hooks/a': shellHook({ tool_before: { args: { x: 2 } } }),
    'hooks/b': shellHook({ tool_before: 'cat > seen' }),
  });
  await open(root).run('tool_before', (soFar) => ({ args: soFar.args ?? { x: 1 } }));
  expect(JSON.parse(read(root, 'seen')).args).toEqual({ x: 2 });
});

describe('tool definitions', () => {
  const toolsOf = async (tools, name = 'h') => {
    const root = folderWith({ 'hooks/h': shellHook({ discover: { name, tools } }) });
    const hooks = await open(root).current();
    return { ...sortOut(hooks), problems: hooks[0].registration.problems };
  };

  test.each([
    ['string', 'a', 1],
    ['number', 1.5, '1'],
    ['boolean', false, 'no'],
    ['object', { a: [] }, []],
    ['array', [1, 'a'], {}],
    ['any', null, undefined],
    ['array[number]', [1], ['a']],
    ['object[string, array[boolean]]', { a: [true] }, { a: [1] }],
  ])('checks an argument of type %s', async (type, good, bad) => {
    const [tool] = (await toolsOf([{ name: 't', parameters: { x: { type } } }])).accepted;
    expect(checkArgs(tool, { x: good })).toEqual({ x: good });
    expect(() => checkArgs(tool, { x: bad })).toThrow(/x/);
    expect(() => checkArgs(tool, { x: good, typo: 1 })).toThrow(/typo.*It takes: x/s);
  });

  test.each([
    [null, /number 1/],
    [{ name: 'a.b' }, /providers refuse/],
    [{ name: 'x'.repeat(63) }, /providers refuse/],
    [{ name: 't', parameters: { x: 5 } }, /parameters.x must be/],
    [{ name: 't', parameters: { x: { type: `${'array['.repeat(20)}any${']'.repeat(20)}` } } }, /nested/],
    [{ name: 't', parameters: { x: 'X' }, permission: { arg: 'y' } }, /permission names "y"/],
  ])('leaves out %j alone', async (bad, message) => {
    expect(await toolsOf([bad, { name: 'good' }])).toMatchObject({
      accepted: [{ fullName: 'h_good' }],
      problems: [expect.stringMatching(message)],
    });
  });

  test.each([
    ['evolve', 'hook_write'],
    ['apply', 'patch'],
  ])('%s_%s is not shadowed', async (name, tool) => {
    expect(await toolsOf([{ name: tool }], name)).toMatchObject({
      accepted: [],
      clashes: [expect.stringContaining('a builtin')],
    });
  });

  test.each([
    [{ a: 'x', b: ['y', 2] }, ['x', 'y', '2']],
    [{}, ['*']],
    [{ a: 'x/../y', b: 'p//q' }, ['x/../y', 'y', 'p//q', 'p/q']],
    [{ a: 'https://h/a?b=1', b: 'file:///etc/x' }, ['https://h/a?b=1', 'file:///etc/x']],
    [{ a: 'HTTP://h:80//admin' }, ['HTTP://h:80//admin', 'HTTP://h:80/admin', 'http://h//admin']],
    ...[
      'https://x@h/a',
      'https://H/a',
      'https://h:443/a',
      'https://h./a',
      ' https://h/a',
      'https:h/a',
      'https://ok:1@h/a',
    ].map((a) => [{ a }, expect.arrayContaining([a, 'https://h/a'])]),
    [{ a: 'https://h:8443', b: 'note:1' }, ['https://h:8443', 'note:1']],
    [{ a: 'https://h/a/../admin' }, ['https://h/a/../admin', 'https://h/admin', 'https:/h/admin']],
    [{ a: 'ab://../secret' }, ['ab://../secret', 'secret']],
    [{ a: 'C://secret' }, ['C://secret', 'C:/secret']],
  ])('the permission patterns of %j', (args, patterns) => {
    expect(permissionPatterns(['a', 'b'], args)).toEqual(patterns);
  });
});

describe('prewarming', () => {
  const waiting = (prewarm) =>
    shellHook({
      discover: { prewarm, stages: ['tool_before'] },
      tool_before: 'echo $$ > pid; [ -n "$(cat)" ] && echo "{\\"deny\\": \\"$$\\"}"',
    });
  async function warmed(files) {
    const root = folderWith(files);
    const hooks = open(root);
    await hooks.prewarm(() => true);
    return { root, hooks, pid: await until(() => read(root, 'pid').trim()) };
  }

  test.each([
    ['discover', { 'hooks/a': waiting(true) }],
    ['hook_prewarm', { 'hooks/a': waiting(false), 'config/evolve.jsonc': { hook_prewarm: ['a'] } }],
  ])('a hook that opts in by %s is started ahead, and serves one call', async (_, files) => {
    const { root, hooks, pid } = await warmed(files);
    expect((await hooks.run('tool_before', {})).result.deny).toBe(pid);
    expect((await hooks.run('tool_before', {})).result.deny).not.toBe(pid);
    expect(
      logOf(root)
        .slice(-2)
        .map(({ prewarmed }) => prewarmed),
    ).toEqual([true, undefined]);
  });

  test('a hook that does not opt in is not', async () => {
    const root = folderWith({ 'hooks/a': waiting(false) });
    const hooks = open(root);
    await hooks.prewarm(() => true);
    expect(existsSync(join(root, 'pid'))).toBe(false);
    await hooks.run('tool_before', {});
    expect(logOf(root).at(-1).prewarmed).toBeUndefined();
  });

  test.each([
    ['its file changes', ({ root }) => writeFiles(root, { 'hooks/a': saying('new') })],
    ['its file is removed', ({ root }) => rmSync(join(root, 'hooks/a'))],
    ['the spares are dropped', ({ hooks }) => hooks.spares.drop()],
  ])('a spare is killed when %s', async (_, change) => {
    const world = await warmed({ 'hooks/a': waiting(true) });
    expect(isRunning(world.pid)).toBe(true);
    change(world);
    await until(() => !isRunning(world.pid));
  });

  test('a spare that died is replaced by a cold run', async () => {
    const { hooks, pid } = await warmed({ 'hooks/a': waiting(true) });
    process.kill(-pid, 'SIGKILL');
    await until(() => !existsSync(`/proc/${pid}`) && !isRunning(pid));
    expect((await hooks.run('tool_before', {})).runs).toMatchObject([{ outcome: 'ok' }]);
  });
});
