import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startBeating } from '../../support/beating.js';
import { cli } from '../../support/cli.js';
import { majorsOr } from '../../support/opencode.js';
import { until, writeFiles } from '../../support/scratch.js';

describe.each(majorsOr(2))('steering the heartbeat on opencode %i', (major) => {
  let world;
  let chat;

  beforeAll(async () => {
    world = await startBeating(major);
    chat = await world.opencode.session();
  });
  afterEach(() => world.reset());
  afterAll(() => world.stop());

  const beats = () => world.state().evolve.beats;
  const status = async () => JSON.parse((await world.use(chat, ['evolve_heartbeat_status']))[0]);

  test('`beat` prints the answer as text, and passes over the hours and heartbeat_ms 0', async () => {
    const hour = (new Date().getUTCHours() + 12) % 24;
    world.configure({ heartbeat_ms: 0, timezone: 'UTC', heartbeat_hours: `${hour}:00-${hour}:30` });
    world.answer(() => 'All \u001b[2J quiet.');
    expect(await cli(world.root, ['beat'])).toMatchObject({
      exitCode: 0,
      stdout: 'Heartbeat ok (100 tokens)\n\nAll �[2J quiet.',
    });
    expect(await world.use(chat, ['evolve_heartbeat_set', { enabled: true }])).toEqual([
      expect.stringContaining('the owner has turned'),
    ]);
  });

  test("the agent's pace and wake keep to the owner's limits, and outlast a restart, as a pause does", async () => {
    const [byDefault] = await world.use(chat, ['evolve_heartbeat_set', { every_secs: 1 }]);
    expect(byDefault).toMatch(/every 3600 seconds.*heartbeat_min_ms/);

    world.configure({ heartbeat_min_ms: 500 });
    await world.run('pause');
    const answers = await world.use(
      chat,
      ['evolve_heartbeat_set', { every_secs: 0.1 }],
      ['evolve_heartbeat_wake', { at: '1s', note: 'look at the deploy' }],
    );
    expect(answers).toEqual([
      expect.stringMatching(/every 0.5 seconds.*paused/),
      expect.stringMatching(/is due at.*paused/),
    ]);

    const before = beats();
    await world.opencode.stop('SIGTERM');
    world.opencode = await world.serve();
    chat = world.opencode.open(chat.id);
    await until(async () => (await status()).running, 60_000);
    await sleep(1000);
    expect(await status()).toMatchObject({
      enabled: false,
      source: 'agent',
      every_secs: 0.5,
      next_run_at: null,
      runs: before,
    });

    await world.run('pause', '1s');
    await until(() => beats() >= before + 3);
    expect(world.spy.got('heartbeat').flatMap(({ note }) => note ?? [])).toEqual(['look at the deploy']);
    expect(world.model.chats().filter(({ user }) => /\[heartbeat\] wake.*look at the deploy/s.test(user))).toHaveLength(
      1,
    );
    const [one, next] = world
      .state()
      .evolve.recent.filter(({ outcome }) => outcome === 'ok')
      .slice(-2);
    expect(next.time - one.ended).toBeGreaterThanOrEqual(500);

    await world.use(chat, ['evolve_heartbeat_set', { enabled: false }]);
    expect(await status()).toMatchObject({ enabled: false, next_run_at: null, wakes: [] });
    expect(await world.run('resume')).toMatchObject({ paused: null, source: 'settings', running: true });
  });

  test('a prompts/heartbeat.md of headings and comments buys no turn', async () => {
    writeFiles(world.root, { 'prompts/heartbeat.md': '# Tasks\n\n<!-- None yet. -->\n' });
    world.spy.answers.heartbeat = ({ prompts }) => ({ user: prompts.heartbeat });
    expect(await world.run('beat')).toMatchObject({
      outcome: 'skipped',
      tokens: 0,
      answer: null,
      reason: 'prompts/heartbeat.md has no instructions',
    });
    world.spy.answers.heartbeat = () => ({ log: 'no mail' });
    expect(await world.run('beat')).toMatchObject({ outcome: 'skipped', reason: expect.stringMatching(/^no mail \(/) });
  });
});
