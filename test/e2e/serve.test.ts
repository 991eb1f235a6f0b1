import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serverEnvironment } from '../../src/host/server/server-setup.js';
import { cli } from '../support/cli.js';
import { binaryOf, majorsOr } from '../support/opencode.js';
import { processes } from '../support/processes.js';
import { RUNS_ALL } from '../support/samples.js';
import { folderWith, isRunning, PATH, read, scratchFolder, shellHook, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

/** Starts `serve --json`. `events(name)` gives what it has said so far. */
function startServe(root, env) {
  const child = cli(root, ['serve', '--json', '--workspace', root], { env: { ...env, OPENCODE_EVOLVE_WORKSPACE: '' } });
  let printed = '';
  child.stdout.on('data', (chunk) => {
    printed += chunk;
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const all = () =>
    printed
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  return { child, events: (name) => all().filter(({ event }) => event === name) };
}

/** A folder for the PATH, in which `opencode` is this script. */
const standIn = (script) =>
  join(folderWith({ 'hooks/opencode': `#!/bin/sh\n[ "$1" = --version ] && exit\n${script}\n` }), 'hooks');
const bareWorkspace = () => folderWith({ 'prompts/chat.md': '' });

describe.each(majorsOr(2))('opencode %i', (major) => {
  async function setUp(options) {
    const world = await startWorld(major, { serving: false, ...options });
    onTestFinished(() => world.stop());
    const bin = scratchFolder();
    symlinkSync(binaryOf(major), join(bin, 'opencode'));
    return { world, env: (changes) => ({ ...world.env(changes), PATH: `${bin}:${PATH}` }) };
  }

  test('`serve` beats behind a password, restarts after a crash, and lets a delivery finish on a signal', async () => {
    const { world, env } = await setUp({
      settings: { heartbeat_ms: 500 },
      files: {
        'hooks/beat.sh': shellHook({
          discover: { stages: ['heartbeat', 'deliver'] },
          heartbeat: `rm wanted && echo '{"user": "Look around"}' || true`,
          deliver: 'touch begun; until [ -e release ]; do sleep 0.05; done; sleep 0.5; cat > delivered',
        }),
      },
    });
    world.model.on('Look around', { call: ['evolve_report', { message: 'Found something' }] }, 'done');
    const { child, events } = startServe(world.root, env());
    const first = await until(() => events('serving')[0], 80_000);
    expect(first).toMatchObject({ major, url: expect.stringMatching(/^http:\/\/127\.0\.0\.1:/) });
    expect((await fetch(`${first.url}${major === 1 ? '' : '/api'}/session`)).status).toBe(401);

    process.kill(first.pid, 'SIGTERM');
    const second = await until(() => events('serving')[1], 80_000);
    expect(events('restarting')).toMatchObject([{ delay: 1000 }]);
    writeFiles(world.root, { wanted: '' });
    await until(() => read(world.root, 'begun') === '');

    child.kill('SIGTERM');
    await until(() => events('stopping')[0]);
    writeFiles(world.root, { release: '' });
    expect((await child).exitCode).toBe(0);
    expect(read(world.root, 'delivered')).toContain('Found something');
    expect(isRunning(second.pid)).toBe(false);
    expect(readdirSync(join(world.root, 'state/evolve/locks'))).toEqual([]);
  }, 180_000);

  test.runIf(RUNS_ALL)('`serve` fails with the fix where opencode does not load the plugin', async () => {
    const { world, env } = await setUp({ files: { 'prompts/chat.md': '' } });
    const { exitCode, stderr } = await startServe(world.root, env({ plugin: null })).child;
    expect([exitCode, stderr]).toEqual([1, expect.stringContaining('init --register')]);
  });
});

test('`serve` says that there is no opencode, or that a port is none', async () => {
  const { exitCode, stderr } = await cli(bareWorkspace(), ['serve'], { env: { PATH: scratchFolder() } });
  expect([exitCode, stderr]).toEqual([1, expect.stringContaining('no `opencode` on the PATH')]);
  expect((await cli(bareWorkspace(), ['serve', '--port', '80.5'])).stderr).toContain('whole number');
});

test('`serve` backs off from an opencode that keeps failing, shows why, and stops while it waits', async () => {
  const { child, events } = startServe(bareWorkspace(), {
    PATH: `${standIn('echo "bad config" >&2; exit 7')}:${PATH}`,
  });
  await until(() => events('restarting')[1]);
  child.kill('SIGINT');
  expect((await child).exitCode).toBe(0);
  expect(events('restarting').slice(0, 2)).toMatchObject([
    { delay: 1000, message: expect.stringContaining('exited with 7\nbad config') },
    { delay: 2000 },
  ]);
});

test.each(['SIGTERM', 'SIGKILL'])('no opencode behind a launcher script outlives a %s of `serve`', async (signal) => {
  const root = bareWorkspace();
  const { child } = startServe(root, { PATH: `${standIn('sleep 300 & echo $! > pid; wait')}:${PATH}` });
  const pid = await until(() => Number(read(root, 'pid')));
  // The watchdog is started just after the server, and nothing can be promised before that.
  await until(() => processes().filter(({ parent }) => parent === child.pid).length >= 2);
  child.kill(signal);
  await child;
  await until(() => !isRunning(pid));
});

test("the server gets the user's password and config, and version 2 never unloads", () => {
  const given = {
    OPENCODE_SERVER_PASSWORD: 'mine',
    OPENCODE_CONFIG_CONTENT: '{"experimental": {"a": 1}, /* */ "b": 2}',
  };
  expect(serverEnvironment(1, '/w', given)).toMatchObject({ auth: 'opencode:mine', env: given });
  expect(JSON.parse(serverEnvironment(2, '/w', given).env.OPENCODE_CONFIG_CONTENT)).toEqual({
    experimental: { a: 1, location_idle_timeout: false },
    b: 2,
  });
  expect(serverEnvironment(2, '/w', { OPENCODE_CONFIG_CONTENT: '{ no' }).env.OPENCODE_CONFIG_CONTENT).toBe('{ no');
  expect(serverEnvironment(2, '/w', {}).env.OPENCODE_CONFIG_CONTENT).toContain('location_idle_timeout');
  expect(serverEnvironment(1, '/w', {}).auth).not.toBe(serverEnvironment(1, '/w', {}).auth);
});
