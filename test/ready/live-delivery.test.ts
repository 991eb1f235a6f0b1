import { describe, expect, test } from 'vitest';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { cli } from '../support/cli.js';
import { majorsOr } from '../support/opencode.js';
import { PACKAGE, read, readJson, until } from '../support/scratch.js';
import { startWorld } from '../support/world.js';
import { startNtfy } from './services.js';

const YEARLY = 'when: yearly on May 1 at 9am';

describe.each(majorsOr(1))('opencode %i', (major) => {
  test('a Python copy is replaced while it delivers, reports then name their jobs, and each refusal is told', async (context) => {
    const ntfy = await startNtfy();
    const world = await startWorld(major, {
      serving: false,
      files: {
        '.env': `NTFY_URL=${ntfy.url}`,
        '.gitignore': '.env',
        'hooks/ntfy.py': read(PACKAGE, 'test/fixtures/format-3/hooks/ntfy.py'),
        'jobs/morning.md': `---\n${YEARLY}\n---\n(morning)`,
        'jobs/water.md': `---\n${YEARLY}\nremind: true\n---\nWater the plants.`,
      },
      settings: {
        heartbeat_ms: 0,
        jobs: true,
        confine: whyNoBubblewrap() ? 'environment' : 'full',
        hook_grants: { 'ntfy.py': { network: true, env: ['NTFY_URL'] } },
      },
    });
    context.onTestFinished(world.stop);
    world.opencode = await world.serve({ env: { PATH: PATH_WITH_BUBBLEWRAP } });
    world.model.on('(morning)', { call: ['evolve_report', { message: 'It rains.' }] }, 'Told.');
    const runJob = (name) => until(async () => (await cli(world.root, ['beat', '--job', name])).exitCode === 0);
    const stored = () => readJson(world.root, 'state/evolve/inbox.json').reports;
    const alerts = () => stored().flatMap(({ kind, message }) => (kind === 'alert' ? message : []));

    await world.use(await world.opencode.session(), ['evolve_report', { message: 'Before.' }]);
    expect((await cli(world.root, ['add', 'ntfy'])).stdout).toContain('removed  hooks/ntfy.py');
    for (const name of ['morning', 'water']) await runJob(name);
    await until(() => stored().every(({ hooks }) => hooks.some(({ taken }) => taken)));
    expect(ntfy.messages.map(({ title, text }) => [title, text])).toEqual([
      ['evolve report', 'Before.'],
      ['evolve: morning', 'It rains.'],
      ['evolve: water', 'Water the plants.'],
    ]);

    ntfy.script.push([503], [429, { error: 'limit reached: daily message quota reached' }]);
    await runJob('water');
    await until(() => alerts().length === 2);
    expect(alerts()).toEqual([expect.stringContaining('503'), expect.stringContaining('daily message quota reached')]);
  });
});
