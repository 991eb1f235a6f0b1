import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { majorsOr } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { readJson, shellHook, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

// Nothing here depends on the major, so `npm test` tries one.
describe.each(majorsOr(2))('damaged files on opencode %i', (major) => {
  let world;
  const beats = () => world.model.chats().length;
  const status = async () => JSON.parse((await cli(world.root, ['status', '--json'])).stdout).heartbeat;
  const alerts = () => readJson(world.root, 'state/evolve/inbox.json').reports.map(({ message }) => message);

  beforeAll(async () => {
    world = await startWorld(major, {
      files: { 'hooks/h': shellHook({ heartbeat: { user: 'wake' } }) },
      env: { EVOLVE_HEARTBEAT_MS: '300', EVOLVE_HEARTBEAT_DAILY_TOKENS: '900000' },
      serving: false,
    });
  });
  afterAll(() => world.stop());

  test('beats are held until `resume`, and the owner is told once, though a command found the damage', async () => {
    writeFiles(world.root, { 'state/evolve/steering.json': '{"version": 1, "pause"', 'state/evolve.json': '{"evo' });
    expect((await status()).held).toMatch(/opencode-evolve resume.*steering.json/);
    writeFiles(world.root, { 'state/evolve.json': '{"evo' });
    world.opencode = await world.serve();
    await world.opencode.load();
    await until(() => alerts().length === 2);
    await sleep(1500);
    expect(await status()).toMatchObject({ running: true, every_secs: 0.3, today: { budget: 900_000 }, next: null });
    expect([beats(), alerts().sort()]).toEqual([
      0,
      [expect.stringMatching(/midnight.*evolve.json/), expect.stringMatching(/pause.*steering.json/)],
    ]);

    await cli(world.root, ['resume']);
    await until(beats);
  });

  test.runIf(RUNS_ALL)('nothing is left of a `beat` command that was killed', async () => {
    world.model.fallback = { hang: true };
    const requests = () => readdirSync(join(world.root, 'state/evolve/locks')).filter((name) => /^beat-/.test(name));
    const command = cli(world.root, ['beat']);
    await until(() => requests().length === 1);
    command.kill('SIGKILL');
    await until(() => requests().length === 0);
  });
});
