import { join } from 'node:path';
import { execa } from 'execa';
import { afterEach, describe, expect, test } from 'vitest';
import { binaryOf, freePort, majorsOr } from '../../support/opencode.js';
import { logOf, read, readJson, shellHook, until } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';

describe.each(majorsOr(1))('runs and reloads on opencode %i', (major) => {
  let world;
  afterEach(() => world.stop());

  const alone = major === 2 ? ['--standalone'] : [];
  const opencode = (args, env = world.env()) =>
    execa(binaryOf(major), args, { cwd: world.directory, env, extendEnv: false, stdin: 'ignore', timeout: 80_000 });
  const users = () => world.model.chats().map(({ user }) => user.replaceAll('"', ''));
  const runsOf = (stage) => logOf(world.root).filter((record) => record.stage === stage);
  const judging = (...options) => ({
    'hooks/judge': shellHook({
      mutate_request: { system: 'OURS' },
      // The count ends the loop that this is about, should it come back.
      idle: `echo >> runs; [ $(wc -l < runs) -gt 2 ] && exit; cd "$TMPDIR" && ${binaryOf(major)} run ${options.join(' ')} "judge this" < /dev/null >&2`,
    }),
  });

  test('a run is known behind an option, does not beat, and continues where the host allows it', async () => {
    const hook = shellHook({
      before_stop: `tee -a ends | grep -q '"continues":0' && echo '{"continue": "more"}'; true`,
      heartbeat: { user: 'wake' },
    });
    const env = { OPENCODE_EVOLVE_WORKSPACE: undefined };
    world = await startWorld(major, { files: { 'hooks/a': hook }, settings: { heartbeat_ms: 100 }, serving: false });
    world.model.on('please', { delay: 1500, text: 'first answer' });
    world.model.on('more', 'second answer');
    const { stdout } = await opencode(
      ['--log-level', major === 1 ? 'WARN' : 'warn', 'run', ...alone, 'please'],
      world.env({ env: { ...env, OPENCODE_SIDECAR_WORKSPACE: world.root } }),
    );
    const ends = read(world.root, 'ends').trim().split('\n').map(JSON.parse);
    expect(users()).toEqual(major === 1 ? ['please'] : ['please', 'more']);
    expect(ends.map(({ final }) => final)).toEqual(major === 1 ? [true] : [false, false]);
    expect(stdout).toContain(major === 1 ? 'first answer' : 'second answer');
    expect(runsOf('heartbeat')).toEqual([]);
  });

  test('an opencode that a hook starts leaves the workspace alone', async () => {
    world = await startWorld(major, { files: judging(...alone), settings: { hook_timeout: 80_000 } });
    await (await world.opencode.session()).say('hi');
    await until(() => runsOf('idle').length, 80_000);
    expect(runsOf('idle')).toMatchObject([{ outcome: 'ok' }]);
    expect(users()).toEqual(['hi', 'judge this']);
    expect(world.model.chats().map(({ system }) => system.join().includes('OURS'))).toEqual([true, false]);
  });

  test.runIf(major === 2 && process.platform === 'linux')(
    'so does one that goes through the background service',
    async () => {
      world = await startWorld(major, { files: judging(), settings: { hook_timeout: 80_000 }, serving: false });
      // The developer's own service may have the usual one.
      await opencode(['service', 'set', 'port', String(await freePort())]);
      try {
        await opencode(['run', 'hi']);
        await until(() => runsOf('idle').length, 80_000);
        await opencode(['run', 'a person again']);
        await until(() => runsOf('idle').length > 1, 80_000);
      } finally {
        await opencode(['service', 'stop']);
      }
      expect(users()).toEqual(['hi', 'judge this', 'a person again', 'judge this']);
      expect(world.model.chats().map(({ system }) => system.join().includes('OURS'))).toEqual([
        true,
        false,
        true,
        false,
      ]);
    },
  );

  test('after the host reloads, hooks, tools and the heartbeat are each there once', async () => {
    const hook = shellHook({
      discover: { tools: [{ name: 'ping' }] },
      mutate_request: { system: 'OURS', system_mode: 'append' },
      execute_tool: { result: 'pong' },
      heartbeat: { user: 'wake' },
    });
    const settings = { heartbeat_ms: 500, heartbeat_skip_active: false, heartbeat_agent: 'build' };
    world = await startWorld(major, { files: { 'hooks/a': hook }, settings });
    const session = await world.opencode.session();
    const ofChat = (stage) => runsOf(stage).filter((record) => record.session === session.id).length;
    const beats = () => world.model.chats().filter(({ user }) => user.includes('[heartbeat]'));

    for (const round of [1, 2, 3]) {
      expect(await world.use(session, ['a_ping'])).toEqual(['pong']);
      await until(() => ofChat('idle') === round);
      expect(['tool_before', 'execute_tool', 'tool_after'].map(ofChat)).toEqual([round, round, round]);
      expect(world.model.chats(session.id).at(-1).system.join().match(/OURS/g)).toHaveLength(1);
      await world.opencode.http('POST', major === 1 ? '/global/dispose' : '/api/location/reload');
      if (major === 1) await world.opencode.load();
      const before = beats().length;
      await until(() => beats().length > before + 1);
    }
    expect(new Set(beats().map((beat) => beat.session)).size).toBe(1);
    // A second heartbeat would send beats that the first did not count.
    const sent = beats().length;
    expect(readJson(join(world.root, 'state/evolve.json')).heartbeat_count).toBeGreaterThanOrEqual(sent);
  });
});
