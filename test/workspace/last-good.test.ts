import { expect, test } from 'vitest';
import { addGrant } from '../../src/cli/setup/add-grant.js';
import { Hooks } from '../../src/hooks/hooks.js';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith, HELLO, read, shellHook, writeFiles } from '../support/scratch.js';

const SETTINGS = 'config/evolve.jsonc';

/** The plugin sees the good settings, and is started again with the wrong ones. */
async function afterMistake(good, wrong, files) {
  const root = folderWith({ [SETTINGS]: good, ...files });
  const writes = [];
  const before = new Workspace(root);
  before.rememberGoodSettings((writing) => writes.push(writing));
  before.settingsReading();
  writeFiles(root, { [SETTINGS]: '' });
  before.settingsReading();
  writeFiles(root, { [SETTINGS]: wrong });
  before.settingsReading();
  await Promise.all(writes);
  return new Workspace(root);
}

const JOBS = {
  'jobs/once.md': '---\nwhen: 2030-05-01 09:00\nremind: true\n---\nLeave.',
  'jobs/often.md': '---\nwhen: every 5m\nremind: true\n---\nStretch.',
};

test.each([
  { jobs: true, timezone: 'America/New_Yrok' },
  { jobs: true, timezone: 5 },
  '{ "jobs": true, ',
  { jobs: true, timezon: 'America/New_York' },
  '{ "jobs": true, "timezone": America/New_York }',
])('times stay in the last good zone: %j', async (wrong) => {
  const workspace = await afterMistake({ jobs: true, timezone: 'America/New_York' }, wrong, JOBS);
  expect(workspace.settingsReading().problems).toContain('Times stay in America/New_York until this is fixed.');
  expect((await workspace.jobs.list()).jobs[1].schedule.at).toBe(Date.parse('2030-05-01T13:00Z'));
});

test("the last good zone may be the system's, and a zone that is taken out is gone", async () => {
  const added = await afterMistake({ jobs: true }, { jobs: true, timezone: 'Mars' }, JOBS);
  expect([added.settings.timezone, (await added.jobs.list()).problems]).toEqual([null, []]);
  expect((await afterMistake({ timezone: 'Asia/Tokyo' }, {})).settings.timezone).toBe(null);
});

test('with no good zone to go by, a job with a time of day waits and says why', async () => {
  const workspace = new Workspace(folderWith({ [SETTINGS]: { jobs: true, timezone: 'Mars' }, ...JOBS }));
  expect(await workspace.jobs.list()).toMatchObject({
    jobs: [{ name: 'often' }],
    problems: [{ name: 'once', message: expect.stringContaining('"timezone"') }],
  });
});

const GRANTED = { confine: 'environment', hook_grants: { phone: { env: ['PHONE_URL'] } } };
const SAYS_URL = `printf '{"log": "url=%s"}' "$PHONE_URL"`;
const PHONE = {
  '.env': 'PHONE_URL=secret',
  'hooks/phone': shellHook({ discover: { stages: ['deliver', 'heartbeat'] }, deliver: SAYS_URL, heartbeat: SAYS_URL }),
};

async function seenAt(workspace, stage) {
  const { runs } = await new Hooks(workspace).run(stage, { reports: [] }, { only: 'phone' });
  return runs[0].log.includes('url=secret');
}

test.each([
  JSON.stringify(GRANTED).replace(',', ' '),
  '{ "confine": "environment", ',
  { ...GRANTED, hook_grants: [] },
  { confine: 'environment', hook_grant: GRANTED.hook_grants },
  { ...GRANTED, hook_grants: { phone: { env: ['PHONE_URL'], netwrok: true } } },
])('delivery, and nothing else, keeps its last good grant: %j', async (wrong) => {
  const workspace = await afterMistake(GRANTED, wrong, PHONE);
  expect([await seenAt(workspace, 'deliver'), await seenAt(workspace, 'heartbeat')]).toEqual([true, false]);
  // Otherwise the agent could rewrite the hook, and use the grant at the next delivery.
  expect(workspace.settings.self_edit).toBe('propose');
});

test.each([
  { confine: 'environment' },
  { confine: 'environment', hook_grants: { other: { netwrok: true } } },
  { confine: 'enviroment' },
])('a grant that the owner has taken out is gone for delivery too: %j', async (changed) => {
  expect(await seenAt(await afterMistake(GRANTED, changed, PHONE), 'deliver')).toBe(false);
});

test("the starter's settings take a new line at the end of each object, also after `add`", async () => {
  const root = folderWith({ [SETTINGS]: read(HELLO, SETTINGS) });
  for (const file of ['ntfy', 'webhook', 'third']) {
    const typed = read(root, SETTINGS)
      .replace(/\n {2}\}/, '\n    "mine": { "network": true }$&')
      .replace(/\}\s*$/, '  "inspect": 0\n}\n');
    expect(readSettings(folderWith({ [SETTINGS]: typed }), {})).toMatchObject({
      settings: { inspect: 0, hook_grants: { mine: { network: true } } },
      problems: [],
    });
    await addGrant(root, file, { network: true });
  }
});
