import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { Hooks } from '../../src/hooks/hooks.js';
import { Deliveries } from '../../src/workspace/inbox/deliveries.js';
import { Inbox } from '../../src/workspace/inbox/inbox.js';
import { InboxFile } from '../../src/workspace/inbox/inbox-file.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { folderWith, read, shellHook, writeFiles } from '../support/scratch.js';

afterEach(() => vi.unstubAllEnvs());

const screen = async (root) => (await cli(root, ['status'])).stdout;
const json = async (root) => JSON.parse((await cli(root, ['status', '--json'])).stdout);

test('with nothing running it says how to start, and writes nothing', async () => {
  const root = folderWith({ 'prompts/chat.md': '' });
  expect(await screen(root)).toBe(
    [
      `Workspace   ${root}`,
      'Running     no: start opencode, or `opencode-evolve serve`',
      'Next beat   none while nothing runs',
      'Pace        every 30 min, set by the settings',
      'Last beats  none',
      'Today       0 tokens, with no budget',
      'Hooks       none broken',
      'Probations  none',
      'Proposals   none',
      'Reports     none unread',
    ].join('\n'),
  );
  expect(readdirSync(root)).toEqual(['prompts']);
});

test('it shows the beats, the budget, a pause, and all that waits for the owner, as text on one screen', async () => {
  const recent = Array.from({ length: 20 }, (_, n) => ({
    time: Date.UTC(2026, 0, 1, n),
    outcome: 'ok',
    tokens: 1500,
    cost: 0.25,
  }));
  recent[19] = { time: Date.UTC(2026, 0, 1, 19), outcome: 'failed', reason: 'no\u001b[2J\nkey' };
  const root = folderWith({
    'config/evolve.jsonc': {
      timezone: 'UTC',
      heartbeat_ms: '90m',
      heartbeat_daily_tokens: '200k',
      heartbeat_daily_cost: 2,
    },
    'state/evolve.json': {
      evolve: { version: 1, beats: 20, tokens: 0, failures: 1, waitFrom: null, day: null, dayTokens: 0, recent },
    },
    'hooks/phone.sh': shellHook({ discover: { stages: ['deliver'] } }),
  });
  const workspace = new Workspace(root);
  const file = new InboxFile(workspace.store, workspace.locks);
  const [{ signature }] = await new Hooks(workspace).current();
  await new Inbox(file).add({ kind: 'report', message: 'Hi' });
  await new Deliveries(file).book({ file: 'phone.sh', version: signature, ids: [], number: 3, wait: 20_000 }, [
    'phone.sh',
  ]);
  const edit = { file: 'prompts/chat.md', subject: 'Edit\u009b chat', session: 's', before: '', candidate: 'YQ==' };
  const id = await workspace.proposals.add({ ...edit, tests: [], rehearsal: null, warnings: [] });
  const release = await workspace.locks.tryTake('heartbeat');

  expect(await screen(root)).toMatch(/Running +yes\nNext beat +\d{4}-.*, in [\dhmin ]+\n/);
  await cli(root, ['pause']);
  const shown = await screen(root);
  await release();
  expect(shown).toMatch(/^[ -~\n]*$/);
  expect(shown.split('\n').length).toBeLessThan(24);
  for (const part of [
    'Next beat   The heartbeat is paused',
    'Pace        every 1 h 30 min, set by the settings',
    'Last beats  2026-01-01 19:00  failed   no [2J key\n            2026-01-01 18:00  ok       1,500 tokens, $0.25',
    'Today       0 of 200,000 tokens, $0.00 of $2.00',
    `Proposals   ${id}: Edit chat`,
    'Reports     1 unread',
    'Delivery    hooks/phone.sh has 1 to take, after 3 tries',
  ]) {
    expect(shown).toContain(part);
  }
  expect(await json(root)).toMatchObject({ heartbeat: { running: false }, unread: 1, proposals: [{ id }] });
});

test('it names wrong settings, and each hook that is broken until it is repaired', async () => {
  const root = folderWith({
    'config/evolve.jsonc': { hook_timeot: 5 },
    'hooks/crash.sh': '#!/bin/sh\nexit 3\n',
    'hooks/flaky.sh': shellHook({ idle: 'test -e fine' }),
    'hooks/late.sh': shellHook({ idle: 'exit 4' }),
    'hooks/off.sh': '#!/bin/sh\n',
  });
  chmodSync(join(root, 'hooks/off.sh'), 0o644);
  const hooks = new Hooks(new Workspace(root));
  const idle = () => hooks.run('idle', { session: { id: 's' }, answer: '', continues: 0 });
  const broken = async () => (await json(root)).brokenHooks.map(({ file }) => file);
  await idle();
  expect(await broken()).toEqual(['crash.sh', 'flaky.sh', 'late.sh', 'off.sh']);
  expect(await screen(root)).toMatch(/Settings .*hook_timeout.*\n(.*\n)+ +and 1 more\n/);

  writeFiles(root, { fine: '' });
  await idle();
  // The kernel stamps a file with its last tick, which may be older than the run just now.
  await sleep(50);
  writeFiles(root, { 'hooks/late.sh': shellHook({}) });
  expect(await broken()).toEqual(['crash.sh', 'off.sh']);
});

test('it shows the pace and the budget of the process that beats, and its own once that has ended', async () => {
  const root = folderWith({ 'config/evolve.jsonc': { heartbeat_ms: '1h', heartbeat_daily_cost: 3 } });
  const beating = { EVOLVE_HEARTBEAT_MS: '5m', EVOLVE_HEARTBEAT_DAILY_TOKENS: '900', EVOLVE_API_KEY: 'sesame' };
  for (const [name, value] of Object.entries(beating)) vi.stubEnv(name, value);
  const { locks, beatingProcess } = new Workspace(root);
  const release = await locks.tryTake('heartbeat');
  await beatingProcess.announce();
  const env = { EVOLVE_HEARTBEAT_MS: '2h', EVOLVE_HEARTBEAT_DAILY_COST: '7' };
  const shown = async () => (await cli(root, ['status'], { env })).stdout;

  expect(await shown()).toMatch(/every 5 min.*0 of 900 tokens, \$0.00 of \$3.00/s);
  expect(read(root, 'state/evolve/beating.json')).not.toContain('sesame');
  await release();
  expect(await shown()).toMatch(/every 2 h.*0 tokens, \$0.00 of \$7.00/s);
});

test.each([
  [{ heartbeat_ms: '10m' }, {}, /wait is longer/],
  [{ heartbeat_ms: '10m' }, { notBefore: Date.now() + 36_000_000 }, /provider/],
  [{ heartbeat_ms: '1d' }, {}, /^No opencode is running/],
  [{ heartbeat_cron: '0 9 * * *' }, {}, /^No opencode is running/],
])('after a failed beat with %j and %j, it says %s', async (settings, more, expected) => {
  const counters = { version: 1, beats: 1, tokens: 0, failures: 1, day: null, dayTokens: 0, recent: [] };
  const state = { evolve: { ...counters, waitFrom: Date.now(), ...more } };
  const { heartbeat } = await json(folderWith({ 'config/evolve.jsonc': settings, 'state/evolve.json': state }));
  expect(heartbeat.held).toMatch(expected);
});
