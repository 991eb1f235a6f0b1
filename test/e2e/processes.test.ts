import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { afterEach, describe, expect, test } from 'vitest';
import { binaryOf, majorsOr, scratchHome } from '../support/opencode.js';
import { folderWith, logOf, read, readJson, shellHook, subjects, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

let world;
afterEach(() => world.stop());

const state = () => readJson(world.root, 'state/evolve.json');
const beats = () => world.model.chats().filter(({ user }) => user.includes('[heartbeat]'));
/** Numbers its beats, and notes which opencode process asked for each. */
const NUMBERING = shellHook({
  heartbeat: 'echo $PPID >> owners; echo "{\\"user\\": \\"<$(wc -l < owners | tr -d " ")>\\"}"',
});
const owners = () => read(world.root, 'owners').trim().split('\n').map(Number);

describe.each(majorsOr(1))('several processes of opencode %i', (major) => {
  test('three directories and two processes share one heartbeat, which survives kill -9 in a beat', async () => {
    world = await startWorld(major, { files: { 'hooks/beat': NUMBERING }, settings: { heartbeat_ms: 300 } });
    const [first, second] = [world.opencode, await world.serve()];
    for (const directory of [world.directory, folderWith({}), folderWith({})]) await first.load(directory);
    await until(() => beats().length >= 1);
    await second.load();

    const chat = await second.session();
    world.model.on('(hang)', { hang: true });
    await chat.send('(hang)');
    await until(() => state().evolve.recent.at(-1).reason === 'a session is busy');
    await chat.abort();

    const last = beats().length + 3;
    world.model.on(`<${last}>`, { hang: true });
    world.model.on(`<${last + 1}>`, 'ok');
    await until(() => beats().length === last);
    expect(new Set(owners())).toEqual(new Set([first.pid]));
    await first.stop();

    await until(() => beats().length >= last + 2);
    writeFiles(world.root, { 'config/evolve.jsonc': { heartbeat_ms: 0 } });
    await sleep(1000);
    expect(new Set(owners().slice(last))).toEqual(new Set([second.pid]));
    expect(beats().map(({ user }) => Number(/<(\d+)>$/.exec(user)[1]))).toEqual(beats().map((_, index) => index + 1));
    expect(new Set(beats().map(({ session }) => session)).size).toBe(1);
    expect(state().heartbeat_count).toBe(beats().length);
  });

  test('`opencode run` drains its observations and commits, does not beat, and exits', async () => {
    const hook = shellHook({
      discover: { tools: [{ name: 'mark' }] },
      execute_tool: 'echo x > mark',
      observe_message: 'sleep 0.3',
      heartbeat: { user: 'wake' },
    });
    world = await startWorld(major, { files: { 'hooks/a': hook }, settings: { heartbeat_ms: 100 }, serving: false });
    world.model.on('please', { call: ['a_mark'] }, 'marked it');
    const { stdout } = await execa(binaryOf(major), ['run', ...(major === 2 ? ['--standalone'] : []), 'please'], {
      cwd: world.directory,
      env: world.env(),
      extendEnv: false,
      stdin: 'ignore',
      timeout: 60_000,
    });
    expect(stdout).toContain('marked it');
    expect(world.model.chats().map(({ user }) => user)).toEqual(['please', 'please']);
    const stages = logOf(world.root).map(({ stage }) => stage);
    expect(stages.slice(-3)).toEqual(['observe_message', 'observe_message', 'idle']);
    expect(stages).not.toContain('heartbeat');
    expect(subjects(world.root)).toEqual(['initial', 'Run a_mark']);
  });
});

test('a workspace moves from one major to the other with its state whole', async () => {
  const old = {
    heartbeat_session: 'ses_unknown',
    heartbeat_count: 7,
    heartbeat_time: '2020-01-01T00:00:00.000Z',
    mine: [1],
  };
  world = await startWorld(1, {
    files: { 'hooks/beat': NUMBERING, 'state/evolve.json': old },
    settings: { heartbeat_ms: 300 },
  });
  await world.opencode.load();
  await until(() => state().evolve.recent.length > 0);
  await world.opencode.stop('SIGTERM');
  const before = state();

  const sent = beats().length;
  await (await world.serve({ major: 2, home: scratchHome() })).load();
  const next = await until(() => beats()[sent]);
  expect(next.session).not.toBe(before.heartbeat_session);
  await until(() => state().evolve.dayTokens > before.evolve.dayTokens);
  expect(state().evolve.recent).toContainEqual(before.evolve.recent.at(-1));
  // Neither major knows the session that it finds, and the counts of a new session start at 0.
  expect(before.heartbeat_count).toBeLessThanOrEqual(sent);
  expect(state().heartbeat_count).toBeLessThanOrEqual(beats().length - sent + 1);
  expect(state()).toMatchObject({ mine: [1], heartbeat_session: next.session });
});
