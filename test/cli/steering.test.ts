import { describe, expect, test } from 'vitest';
import { readHeartbeatStatus } from '../../src/actors/heartbeat/heartbeat-status.js';
import { EMPTY_LEDGER } from '../../src/machines/heartbeat/ledger.js';
import { readTime } from '../../src/support/spellings/time.js';
import { builtinsFor } from '../../src/tools/catalogue.js';
import { toState } from '../../src/workspace/records/stored-ledger.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { folderWith, readJson } from '../support/scratch.js';
import { servicesWith } from '../support/services.js';

const STEERING = 'state/evolve/steering.json';
const workspaceWith = (settings, files) =>
  folderWith({ 'config/evolve.jsonc': { timezone: 'UTC', ...settings }, ...files });

test('pause and resume work with no opencode, and resume keeps only the wakes', async () => {
  const wakes = [{ id: 'w', at: 4e12, note: 'later' }];
  const root = workspaceWith({}, { [STEERING]: { version: 1, every: 7_200_000, off: true, wakes } });
  const { paused, source } = JSON.parse((await cli(root, ['pause', '2', 'hours', '--json'])).stdout);
  expect([Math.round((Date.parse(paused.until) - Date.now()) / 3_600_000), source]).toEqual([2, 'agent']);
  expect((await cli(root, ['resume'])).stdout).toMatch(
    /^Resumed. The settings set the pace again.*No opencode is running/s,
  );
  expect(readJson(root, STEERING)).toEqual({ version: 1, wakes });
});

test.each([
  ['the agent has turned the beats off', { off: true }, /off.*agent|agent.*off/],
  ['the owner has paused them', { pause: {} }, /pause/],
])("doctor and the agent's own tool say so when %s", async (_, steering, words) => {
  const files = { [STEERING]: { version: 1, ...steering } };
  const { findings } = JSON.parse((await cli(workspaceWith({}, files), ['doctor', '--json'])).stdout);
  const about = findings.filter(({ message }) => /heartbeat|beats/.test(message));
  expect(about).toEqual([{ level: 'warning', message: expect.stringMatching(words) }]);
  const tool = builtinsFor().find(({ name }) => name === 'evolve_heartbeat_status');
  const answer = JSON.parse(await tool.run({}, {}, servicesWith(files)));
  expect(Object.entries(answer)[0]).toEqual(['summary', expect.stringMatching(words)]);
});

test.each([
  [['pause', '30'], {}, 'has no unit'],
  [['pause', 'soon'], {}, 'such as "2h"'],
  [['beat'], {}, 'opencode-evolve serve'],
  [['beat'], { heartbeat_daily_tokens: 'lots' }, 'heartbeat_daily_tokens'],
])('%j with %j fails, and says why', async (args, settings, cause) => {
  expect(await cli(workspaceWith(settings), args)).toMatchObject({
    exitCode: 1,
    stderr: expect.stringContaining(cause),
  });
});

describe('the status from the stored files', () => {
  const DAY = 86_400_000;
  const today = Math.floor(Date.now() / DAY) * DAY;
  const iso = (time) => new Date(time).toISOString().replace('.000Z', '+00:00');
  const ledger = { ...EMPTY_LEDGER, waitFrom: today - DAY, day: iso(today).slice(0, 10), dayTokens: 500 };
  const statusOf = (settings, steering, files) =>
    readHeartbeatStatus(
      new Workspace(
        workspaceWith(settings, {
          'state/evolve.json': toState(ledger),
          [STEERING]: { version: 1, ...steering },
          ...files,
        }),
      ),
    );

  test.each([
    [{ heartbeat_ms: 0 }, {}, null, 'heartbeat_ms is 0'],
    [{}, { off: true }, null, 'The agent has turned'],
    [{}, { pause: {} }, null, 'paused'],
    [
      { heartbeat_hours: '08:30-09:00' },
      { pause: { until: today + 2 * DAY } },
      iso(today + 2 * DAY + 8.5 * 3_600_000),
      'paused',
    ],
    [{ heartbeat_daily_tokens: 500 }, {}, iso(today + DAY), 'heartbeat_daily_tokens is spent'],
  ])('under %j and %j says when the next beat can start, and why', async (settings, steering, next, why) => {
    expect(await statusOf(settings, steering)).toMatchObject({
      running: false,
      next,
      held: expect.stringContaining(why),
    });
  });

  test("names the jobs' reserve if it holds a regular beat back, with the next beat at midnight", async () => {
    const settings = { jobs: true, heartbeat_daily_tokens: 8000 };
    const files = { 'jobs/a.md': '---\nwhen: 2020-01-06 09:00\n---\nDo it.' };
    expect(await statusOf(settings, {}, files)).toMatchObject({
      next: iso(today + DAY),
      held: "The rest of today's budget is kept for the jobs.",
      heldBy: 'reserve',
    });
    const unheld = [
      statusOf(settings, { wakes: [{ id: 'w', at: 0, note: 'now' }] }, files),
      statusOf({ ...settings, heartbeat_daily_tokens: 9000 }, {}, files),
      statusOf({ ...settings, jobs: false }, {}, files),
    ];
    expect((await Promise.all(unheld)).map(({ heldBy }) => heldBy)).toEqual([null, null, null]);
  });
});

describe('the time of a wake, at noon in Paris', () => {
  const now = Date.parse('2026-03-28T11:00:00Z');

  test.each([
    ['20m', '2026-03-28T11:20:00Z'],
    ['in 1 hour', '2026-03-28T12:00:00Z'],
    ['15:30', '2026-03-28T14:30:00Z'],
    ['9am', '2026-03-29T07:00:00Z'],
    ['12 am', '2026-03-28T23:00:00Z'],
    ['2026-03-30 09:00', '2026-03-30T07:00:00Z'],
    ['2026-03-30T09:00:05.000Z', '2026-03-30T09:00:05Z'],
    ['2026-03-30T09:00-05:00', '2026-03-30T14:00:00Z'],
  ])('%s is %s', (text, expected) => expect(readTime(text, now, 'Europe/Paris')).toBe(Date.parse(expected)));

  test.each([
    ['20', 'no unit'],
    ['25:00', 'no such time'],
    ['2026-02-31T09:00', 'no such time'],
    ['tomorrow', 'a wait such as'],
    ['0s', 'above 0'],
  ])('%s is refused', (text, cause) => expect(() => readTime(text, now, 'Europe/Paris')).toThrow(cause));
});
