import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { askForBeat } from '../../../src/runtime/commands/beat.js';
import { Workspace } from '../../../src/workspace/workspace.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../../support/bubblewrap.js';
import { majorsOr } from '../../support/opencode.js';
import { scratchFolder, until, writeFiles } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';
import { installReady } from '../ready-hook.js';
import { startSite } from './site.js';

const { serve } = await startSite();

test.each(majorsOr(1))(
  'on opencode %i, a chat gets the start of a page, and a watch each change in it',
  async (major) => {
    const show = (state) => {
      const rows = Array.from({ length: 3 }, (_, part) => `<p>Part ${part} is ${state}`);
      return serve({ type: 'text/html', body: rows.join(`<p>${'All is well. '.repeat(9)}`.repeat(1500)) }, '/status');
    };
    const url = show('up');
    const root = writeFiles(scratchFolder(), {
      'config/evolve.jsonc': {
        jobs: true,
        heartbeat_ms: 0,
        heartbeat_agent: 'build',
        confine: whyNoBubblewrap() ? 'environment' : 'full',
      },
      'jobs/status.md': `---\nwhen: 0 0 29 2 *\nwatch: { tool: web_page, args: { url: "${url}" } }\n---\nLook.\n`,
    });
    const world = await startWorld(major, {
      root: await installReady(root, 'web'),
      env: { PATH: PATH_WITH_BUBBLEWRAP },
    });
    onTestFinished(() => world.stop());
    const workspace = new Workspace(root);
    const look = async () => (await askForBeat(workspace, 'status')).beat.outcome;

    const [shown] = await world.use(await world.opencode.session(), ['web_page', { url }]);
    expect(shown).toMatch(/^Part 0 is up\n.{5900,6000}\n\[Cut off/s);
    await until(() => workspace.locks.held('busy-').length === 0);
    expect([await look(), await look()]).toEqual(['ok', 'skipped']);
    show('down');
    expect(await look()).toBe('ok');
    const { user } = world.model.requests.findLast((request) => request.user?.includes('[job status]'));
    for (const part of [0, 1, 2]) expect(user).toContain(`Before: "Part ${part} is up"\nNow: "Part ${part} is down"`);
    expect(user).toContain('Nothing else has changed.');

    expect(workspace.watchedTexts.keys()).toEqual(['status']);
    rmSync(join(root, 'jobs/status.md'));
    await until(() => workspace.watchedTexts.keys().length === 0);
  },
);
