import { expect, test } from 'vitest';
import { startNtfy } from '../ready/services.js';
import { PATH_WITH_BUBBLEWRAP } from '../support/bubblewrap.js';
import { cli } from '../support/cli.js';
import { majorsOr } from '../support/opencode.js';
import { read, readJson, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

const SETTINGS = 'config/evolve.jsonc';

test.for(majorsOr(2))('on opencode %i, the alert about a missing comma reaches the phone', async (major, context) => {
  const ntfy = await startNtfy();
  const world = await startWorld(major, {
    serving: false,
    files: { '.env': `NTFY_URL=${ntfy.url}`, '.gitignore': '.env' },
    settings: { heartbeat_ms: 0, jobs: true, confine: 'environment' },
  });
  context.onTestFinished(world.stop);
  await cli(world.root, ['add', 'ntfy']);
  world.opencode = await world.serve({ env: { PATH: PATH_WITH_BUBBLEWRAP } });
  await world.use(await world.opencode.session(), ['evolve_report', { message: 'Before.' }]);
  await until(() => ntfy.messages.length === 1);

  writeFiles(world.root, { [SETTINGS]: read(world.root, SETTINGS).replace(',', ' ') });
  await until(() => ntfy.messages.some(({ text }) => text.includes('comma expected')));
  expect(JSON.stringify(readJson(world.root, 'state/evolve/inbox.json'))).not.toContain('NTFY_URL');
});
