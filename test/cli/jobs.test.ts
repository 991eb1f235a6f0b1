import { expect, test } from 'vitest';
import { storedJobsStatus } from '../../src/actors/job/jobs-status.js';
import { checkJobs } from '../../src/cli/doctor/check-jobs.js';
import { EMPTY_LEDGER } from '../../src/machines/heartbeat/ledger.js';
import { currentRecord } from '../../src/machines/job/record.js';
import { localTime } from '../../src/support/local-time.js';
import { toState } from '../../src/workspace/records/stored-ledger.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { folderWith } from '../support/scratch.js';

const ZONE = 'Asia/Tokyo';
const DAY = 86_400_000;

function workspaceWith(jobs, settings) {
  const files = Object.entries(jobs).map(([name, matter]) => [`jobs/${name}.md`, `---\n${matter}\n---\nDo it.\n`]);
  const config = { jobs: true, heartbeat_ms: 0, timezone: ZONE, ...settings };
  return new Workspace(folderWith({ 'config/evolve.jsonc': config, ...Object.fromEntries(files) }));
}
const statusOf = async (workspace) =>
  Object.fromEntries((await storedJobsStatus(workspace)).jobs.map((job) => [job.name, job]));
const simulate = async ({ root }, ...args) => JSON.parse((await cli(root, ['simulate', '--json', ...args])).stdout);

test("a job's next time is in the owner's zone, and null if it will not run", async () => {
  const workspace = workspaceWith({
    daily: 'when: daily 8am',
    off: 'when: hourly\nenabled: false',
    over: 'when: 0 0 0 1 1 * 2020',
    late: 'when: 2020-01-06 09:00',
    wrong: 'when: soon',
  });
  expect(await statusOf(workspace)).toEqual({
    daily: expect.objectContaining({ when: 'daily 8am', next: expect.stringMatching(/T08:00:00\+09:00$/), last: null }),
    off: expect.objectContaining({ next: null }),
    over: expect.objectContaining({ next: null }),
    late: expect.objectContaining({ next: '2020-01-06T09:00:00+09:00' }),
  });
  expect((await storedJobsStatus(workspace)).problems).toMatchObject([{ name: 'wrong' }]);
});

test('a pause moves every next time, and a spent budget all but those of reminders', async () => {
  const workspace = workspaceWith(
    { run: 'when: 2020-01-06 09:00', remind: 'when: 2020-01-06 09:00\nremind: true' },
    { heartbeat_daily_tokens: 10 },
  );
  const nexts = async () => Object.values(await statusOf(workspace)).map(({ next }) => next);
  await workspace.state.update(toState({ ...EMPTY_LEDGER, day: localTime(Date.now(), ZONE).date, dayTokens: 10 }));
  expect(await nexts()).toEqual([
    '2020-01-06T09:00:00+09:00',
    `${localTime(Date.now() + DAY, ZONE).date}T00:00:00+09:00`,
  ]);
  await workspace.steering.update(() => ({ pause: { until: Date.parse('2090-01-01T00:00+09:00') } }));
  expect(await nexts()).toEqual(Array(2).fill('2090-01-01T00:00:00+09:00'));
  await workspace.steering.update(() => ({ pause: {} }));
  expect(await nexts()).toEqual([null, null]);
});

test('simulate runs the jobs with the heartbeat off, each at the cost of its last run', async () => {
  const workspace = workspaceWith({ check: 'when: every 11h', remind: 'when: every 7h\nremind: true' });
  const [check] = (await workspace.jobs.list()).jobs;
  await workspace.jobRecords
    .at('check')
    .write({ ...currentRecord(check, undefined, Date.now()), expected: { tokens: 1234, cost: 0 } });
  expect(await simulate(workspace, '--days', '2')).toMatchObject({
    totals: { beats: 0, tokens: 4 * 1234 },
    jobs: [
      { name: 'check', times: 4, runs: 4 },
      { name: 'remind', times: 6, runs: 0, tokens: 0 },
    ],
    warnings: [],
  });
});

test('simulate and doctor warn of a job that the budget holds back, which neither beats nor a more frequent job cause', async () => {
  const settings = {
    heartbeat_ms: '30m',
    heartbeat_daily_tokens: '60k',
    heartbeat_cleanup: 'new',
    heartbeat_cleanup_count: 1,
  };
  const evening = { evening: 'when: daily 23:00' };
  const warned = async (workspace) =>
    (await checkJobs(workspace)).filter(({ level }) => level === 'warning').map(({ message }) => message);
  const calm = workspaceWith(evening, settings);
  expect(await warned(calm)).toEqual([]);

  const crowded = workspaceWith({ ...evening, often: 'when: every 30m' }, settings);
  const ofOften = [expect.stringMatching(/spent before the job "often" has run/)];
  expect([await warned(crowded), (await simulate(crowded)).warnings]).toEqual([ofOften, ofOften]);
});

test.each([
  [{ a: 'when: hourly' }, { jobs: false }, 'they are off'],
  [{ a: 'when: hourly\nwatch: web_page' }, {}, 'which no hook has'],
  [{ a: 'when: hourly\ndirectory: /no/such/shop' }, {}, '/no/such/shop, is gone'],
  [{ a: 'when: daily at 8' }, {}, 'jobs/a.md does not run'],
  [{ a: 'when: 0 8 1-7 * 1' }, {}, 'OR the weekday. For only the days that fit both, write "0 8 1-7 * +1"'],
  [{}, { heartbeat_cron: '0 8 1-7 * 1', jobs: false }, 'OR the weekday'],
])('doctor names what keeps %j from running as meant', async (jobs, settings, cause) => {
  expect((await checkJobs(workspaceWith(jobs, settings)))[0].message).toContain(cause);
});
