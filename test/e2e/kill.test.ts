import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execaSync } from 'execa';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { Workspace } from '../../src/workspace/workspace.js';
import { MAJORS } from '../support/opencode.js';
import { alertsOf, git, read, shellHook, until } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

/** Over both majors. `npm run test:kill` makes it 100. */
const KILLS = Number(process.env.EVOLVE_TEST_KILLS ?? 2);

const hookOf = (version) =>
  `${shellHook({
    discover: {
      name: 'h',
      test: 'check',
      stages: ['mutate_request', 'heartbeat', 'format_notification'],
      tools: [{ name: 'post', parameters: { text: 'T' } }],
    },
    mutate_request: { system: 'managed' },
    heartbeat: 'echo x >> beats; echo "{\\"user\\": \\"beat $(wc -l < beats)\\"}"',
    execute_tool: `echo "{\\"notify\\": \\"$(grep -o 'news-[0-9]*')\\"}"`,
    format_notification: `echo "{\\"message\\": \\"$(grep -o 'news-[0-9]*' | tr '\\n' ' ')\\"}"`,
  })}# ${'padding '.repeat(2000)}\n# version ${version}\n`;

/** Most of a round is spent waiting for the dead process's locks to go stale, so several workspaces go side by side. */
const LANES = MAJORS.flatMap((major) =>
  KILLS > 10
    ? [
        [major, major],
        [major, 10 * major],
      ]
    : [[major, major]],
);

describe.concurrent.each(LANES)('kill -9 of opencode %i, seed %i', (major, seed) => {
  let world;
  afterAll(() => world.stop());

  test('at seeded moments loses nothing that was acknowledged', { timeout: 120_000 + KILLS * 30_000 }, async () => {
    const settings = { heartbeat_ms: 50, heartbeat_skip_active: false };
    world = await startWorld(major, { files: { 'hooks/h': hookOf(0), 'tests/check': '#!/bin/sh\n' }, settings });
    const { root, model } = world;
    const { id: receiver } = await world.opencode.session();
    await world.opencode.open(receiver).say('hello');
    let attempted = 0;
    let installed = 0;
    const posted = [];

    // The model edits and notifies without end. What it has been told of counts as acknowledged.
    const keepBusy = ({ results }) => {
      if (results.at(-1)?.startsWith('Installed')) installed = attempted;
      if (results.at(-1) === 'done') posted.push(`news-${attempted}`);
      if (results.length % 2 === 1) return { call: ['h_post', { text: `news-${attempted}` }] };
      return { call: ['evolve_hook_write', { hook: 'h', content: hookOf(++attempted) }] };
    };
    model.on('(work)', ...Array(200).fill(keepBusy));
    const beats = () => model.chats().filter(({ user }) => user.includes('[heartbeat]'));

    const moments = fc.sample(fc.noBias(fc.nat(1200)), { seed, numRuns: Math.ceil(KILLS / LANES.length) });
    for (const moment of moments) {
      const [editsBefore, beatsBefore] = [installed, beats().length];
      const worker = await world.opencode.session();
      await worker.send('(work)');
      await until(() => posted.length > 0 && installed > editsBefore && beats().length > beatsBefore);
      await sleep(moment);
      await world.opencode.stop();
      await sleep(100);

      expect([hookOf(installed), hookOf(attempted)]).toContain(read(root, 'hooks/h'));
      expect(readdirSync(join(root, 'hooks')).filter((name) => !name.startsWith('.'))).toEqual(['h']);
      expect(JSON.parse(execaSync(join(root, 'hooks/h'), ['discover']).stdout).name).toBe('h');
      expect(new Workspace(root).state.read().heartbeat_count).toBeGreaterThanOrEqual(beats().length);
      expect(git(root, 'log', '--format=%s', `-G^# version ${installed}$`, '--', 'hooks/h')).toContain('Write hooks/h');
      git(root, 'fsck');

      world.opencode = await world.serve();
      // Version 2 takes an interrupted turn up again.
      await world.opencode.open(worker.id).abort();
      await world.opencode.open(receiver).say('any news?');
      const heard = model.chats(receiver).flatMap(({ user }) => user.split(/\s+/));
      expect(posted.filter((news) => !heard.includes(news))).toEqual([]);
    }

    const sent = beats().map(({ user }) => /beat +(\d+)(?!.*beat)/s.exec(user)[1]);
    expect(new Set(sent).size).toBe(sent.length);
    expect(posted.length).toBeGreaterThan(0);
    const [result] = await world.use(await world.opencode.session(), [
      'evolve_hook_write',
      { hook: 'h', content: hookOf(++attempted) },
    ]);
    expect(result).toContain('Installed');
    expect(git(root, 'show', 'HEAD:hooks/h')).toContain(`# version ${attempted}`);
    // A kill can cut a beat off. The owner is rightly told when two kills in a row have done so.
    const failures = new Workspace(root).history.runs().filter(({ outcome }) => outcome === 'failed');
    expect(failures.filter(({ reason }) => !reason.includes('it was cut off'))).toEqual([]);
    expect(failures.length).toBeLessThanOrEqual(moments.length);
    // A kill can also come before that alert is stored. It then follows the next failure, and still comes only once.
    expect(alertsOf(root).filter((alert) => !/^\d+ beats in a row .*it was cut off/.test(alert))).toEqual([]);
    const told = new Workspace(root).inbox.unread().map(({ isOver }) => (isOver ? 'recovered' : 'failing'));
    expect(told.join()).not.toContain('failing,failing');
  });
});
