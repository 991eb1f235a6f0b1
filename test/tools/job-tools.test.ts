import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { removeFinishedJob } from '../../src/actors/job/job-file.js';
import { currentRecord } from '../../src/machines/job/record.js';
import { buildServices } from '../../src/runtime/services.js';
import { MOST_JOBS } from '../../src/tools/builtin/job-tools.js';
import { builtinsFor } from '../../src/tools/catalogue.js';
import { callTool } from '../../src/tools/tool-call.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith, git, read, subjects, writeFiles } from '../support/scratch.js';

const SETTINGS = { jobs: true, timezone: 'Pacific/Honolulu', heartbeat_min_ms: '5m', git_commit: false };
const hooks = {
  current: async () => [{ registration: { tools: [{ fullName: 'web_page', parameters: { url: z.string() } }] } }],
};
const fileWith = (matter) => `---\n${matter}\n---\nThe owner's.\n`;

function agentWith(files = {}, settings = {}) {
  const root = folderWith({ 'config/evolve.jsonc': { ...SETTINGS, ...settings }, ...files });
  const workspace = new Workspace(root);
  const services = {
    ...buildServices(workspace),
    hooks,
    tools: { discovered: async () => builtinsFor({ jobs: true }) },
  };
  const asked = [];
  const use = (tool, args, session) =>
    callTool(services, tool === 'history' ? 'evolve_history' : `evolve_job_${tool}`, args, {
      session: { info: {}, ref: () => ({ agent: 'evolve', ...session }) },
      ask: async (...question) => asked.push(question),
    });
  return {
    root,
    asked,
    use,
    set: (args, session) => use('set', { name: 'a', when: 'daily 8am', prompt: 'Go.', ...args }, session),
    job: async () => (await workspace.jobs.list()).jobs.find(({ name }) => name === 'a'),
  };
}

test("a job is saved, listed and deleted under its name's permission, and git has each step", async () => {
  const { root, set, use, asked } = agentWith({ 'jobs/a.md': fileWith('when: hourly') }, { git_commit: true });
  expect(await set({ when: 'friday 5pm' })).toMatch(
    /in Pacific\/Honolulu: (Friday [\d-]+ 17:00(, |\.\n)){3}Tell your owner: No opencode/,
  );
  expect(JSON.parse(await use('list'))).toMatchObject({ name: 'a', when: 'friday 5pm', prompt: 'Go.' });
  await use('delete', { name: 'a' });
  expect(await use('list')).toBe('There are no jobs.');
  expect(asked.slice(0, 3).map(([, patterns]) => patterns)).toEqual([['a'], ['*'], ['a']]);
  expect(subjects(root)).toEqual(['initial', 'Set the job a', 'Delete the job a']);
  expect(git(root, 'show', 'HEAD~2:jobs/a.md')).toContain("The owner's.");
});

test.each([
  ['https://status.example.com/', 'status-example-com'],
  ['http://127.0.0.1:8080/ check', 'check-3'],
  ['status: check!', 'status-check-2'],
  ['news.md', 'news'],
  ['news.md.md', 'news-md'],
  ['../../a"b', 'a-b'],
  ['http://127.0.0.1/', 'job'],
  ['', 'job'],
  ['मौसम?', 'मौसम'],
  [`${'x'.repeat(49)} ${'y'.repeat(49)}`, 'x'.repeat(49)],
  ['𐐀'.repeat(61), '𐐀'.repeat(50)],
])('the error for the name %j offers %j, which works and replaces no job', async (wrong, offered) => {
  const others = ['status-check', 'Check', 'check-2'].map((name) => `jobs/${name}.md`);
  const { root, set } = agentWith(Object.fromEntries(others.map((file) => [file, fileWith('when: hourly')])));
  await expect(set({ name: wrong })).rejects.toThrow(`Call evolve_job_set again, with "name": "${offered}".`);
  expect(await set({ name: offered })).toContain(`Saved "${offered}"`);
  for (const file of others) expect(read(root, file)).toBe(fileWith('when: hourly'));
});

test.each(['A', 'a.md', 'A.MD'])('the error for the name %j points at the job "a"', async (name) => {
  const { set } = agentWith({ 'jobs/a.md': fileWith('when: hourly') });
  await expect(set({ name })).rejects.toThrow('There is a job "a"');
});

test('the model is told when it has replaced the task of a job, and only then', async () => {
  const { set } = agentWith();
  const answers = [await set({}), await set({ when: 'daily 9am', prompt: 'Go.\n' }), await set({ prompt: 'Stay.' })];
  expect(answers.map((answer) => answer.includes('its task is replaced'))).toEqual([false, false, true]);
});

test("the model is told when it has replaced the task in a wrong file, which may be the owner's", async () => {
  const wrong = '---\nwhen: whenever\n---\nMine.\n';
  const { set } = agentWith({ 'jobs/kept.md': wrong, 'jobs/lost.md': wrong });
  const answers = [await set({ name: 'kept', prompt: undefined }), await set({ name: 'lost', prompt: 'Other.' })];
  expect(answers.map((answer) => answer.includes('its task is replaced'))).toEqual([false, true]);
});

test('an option of a late one-time job can be changed while the job is still due, and not once it is given up', async () => {
  const { root, set, job } = agentWith({ 'jobs/a.md': fileWith('when: 2020-01-06 09:00') });
  const change = () => set({ when: undefined, prompt: undefined, model: 'mock/two' });
  expect(await change()).toContain('It was to run once, on Monday 2020-01-06 at 09:00, and is still due.');
  expect((await job()).model.modelID).toBe('two');
  await expect(set({ when: '2020-01-07 09:00' })).rejects.toThrow('has passed');
  const record = currentRecord(await job(), undefined, Date.now());
  await new Workspace(root).jobRecords.at('a').write({ ...record, from: Date.now() });
  await expect(change()).rejects.toThrow('has passed');
});

test('the answer says back what was understood, and what cron does with both kinds of day', async () => {
  const { set } = agentWith();
  expect(await set({ when: 'mon-sat 7am' })).toContain('It runs every day except Sunday at 07:00. Its next times');
  expect(await set({ when: '0 8 1-7 * 1' })).toContain('OR the weekday');
});

test('a change needs only what changes, and a new job needs its time and its task', async () => {
  const { use, job, root } = agentWith({ 'jobs/a.md': fileWith('when: friday 17:00') });
  for (const change of [{ enabled: false }, { model: 'a/b', when: '', prompt: '' }, { enabled: true }])
    expect(await use('set', { name: 'a', ...change })).not.toMatch(/replace/);
  expect(read(root, 'jobs/a.md')).toBe(fileWith('when: friday 17:00\nmodel: a/b'));
  await use('set', { name: 'a', prompt: 'New.' });
  expect(await use('set', { name: 'a', when: 'monday 9am' })).toContain('That replaces its schedule "friday 17:00".');
  expect(await job()).toMatchObject({ when: 'monday 9am', prompt: 'New.' });
  for (const lacking of [{ enabled: false }, { when: 'hourly' }, { prompt: 'Go.' }])
    await expect(use('set', { name: 'b', ...lacking })).rejects.toThrow(/needs "when".*so far: a\./);
});

test('an answer that ends a repeating schedule says so, with the call that brings it back', async () => {
  const { use, job } = agentWith({ 'jobs/a.md': fileWith('when: friday 17:00') });
  const [, when] = /no longer repeats.*"when": "(.*?)"/.exec(await use('set', { name: 'a', when: 'in 20m' }));
  expect(await use('set', { name: 'a', when: 'in 30m' })).not.toContain('no longer');
  await use('set', { name: 'a', when });
  expect(await job()).toMatchObject({ when: 'friday 17:00', prompt: "The owner's." });
});

const GIT_STATES = {
  'a detached HEAD': (root) => git(root, 'checkout', '--detach'),
  'a merge': (root) => writeFiles(root, { '.git/MERGE_HEAD': `${git(root, 'rev-parse', 'HEAD')}\n` }),
  'an ignore rule': (root) => writeFiles(root, { '.gitignore': 'jobs/\n' }),
  'git_commit off': (root) => writeFiles(root, { 'config/evolve.jsonc': SETTINGS }),
  'nothing in the way': () => {},
};

test.each(Object.keys(GIT_STATES))(
  'with %s, a handwritten job that is replaced, deleted or done is kept',
  async (state) => {
    const { root, use, set } = agentWith({}, { git_commit: true });
    for (const command of [['init'], ['add', '.'], ['commit', '-m', 'Mine']]) git(root, ...command);
    GIT_STATES[state](root);
    const texts = Object.fromEntries(
      ['a', 'b', 'c'].map((name) => [`jobs/${name}.md`, fileWith(`when: hourly # ${name}`)]),
    );
    writeFiles(root, texts);
    await set({});
    await use('delete', { name: 'b' });
    const workspace = new Workspace(root);
    await removeFinishedJob({ workspace }, { name: 'c', when: 'hourly' });

    expect((await workspace.jobs.list()).jobs.map(({ prompt }) => prompt)).toEqual(['Go.']);
    const copies = workspace.versions.copies.list().map(({ file, read }) => [file, String(read())]);
    if (state !== 'nothing in the way') return expect(Object.fromEntries(copies)).toEqual(texts);
    expect(copies).toEqual([]);
    for (const [file, text] of Object.entries(texts)) expect(`${git(root, 'show', `HEAD~3:${file}`)}\n`).toBe(text);
  },
);

test("a job's kept copy is shown under the permission to list jobs", async () => {
  const { use, asked } = agentWith({ 'jobs/a.md': fileWith('when: hourly') });
  await use('delete', { name: 'a' });
  const [commit] = /copy-\d+/.exec(await use('history', {}));
  expect(await use('history', { commit })).toContain("The owner's.");
  expect(asked.at(-1)).toEqual(['evolve_job_list', ['*']]);
});

test('a wait is stored as one date and time', async () => {
  const { set, job } = agentWith();
  const before = Date.now();
  expect(await set({ when: 'in 2m', remind: true })).toContain('It runs once');
  const { when, schedule } = await job();
  expect(when).toMatch(/^\d{4}-\d\d-\d\d \d\d:\d\d/);
  expect(schedule.at - 120_000).toSatisfy((start) => start >= before && start <= Date.now() + 1000);
});

test('options that are left out stay, and each can be cleared', async () => {
  const { set, job } = agentWith();
  const watch = { tool: 'web_page', args: { url: 'u' } };
  await set({ watch, model: 'a/b', enabled: false });
  expect(await set({})).toContain('It is off');
  expect(await job()).toMatchObject({ watch, model: { modelID: 'b' }, enabled: false });
  await set({ watch: { tool: '' }, model: '', enabled: true, remind: true });
  expect(await job()).toMatchObject({ watch: undefined, model: undefined, enabled: true, remind: true });
});

test.each([
  [{ when: 'every 1m' }, /every 5m at most/],
  [{ when: '0,1 9 * * *' }, /every 5m at most/],
  [{ when: 'every 10s', remind: true }, /every 5m at most/],
  [{ when: '2020-01-01 09:00' }, /has passed/],
  [{ when: 'daily at 8' }, /"8am" or "8pm"/],
  [{ when: 'in 1m' }, /5m ahead/, { job: 'a' }],
  [{ when: 'in 1m' }, /5m ahead/, { heartbeat: true }],
  [{ name: '../a' }, /name is/],
  [{ prompt: ' ' }, /what to do/],
  [{ watch: { tool: 'bash' } }, /Those are: web_page/],
  [{ watch: { tool: 'web_page', args: { uri: 'u' } } }, /It takes: url/],
  [{ agent: 'build' }, /Wrong arguments/],
  [{}, /subagent/, { parent: 'ses_1' }],
])('%j is refused with %s, and nothing is written', async (args, cause, session) => {
  const { root, set } = agentWith();
  await expect(set(args, session)).rejects.toThrow(cause);
  expect(existsSync(join(root, 'jobs'))).toBe(false);
});

test.each([
  ['when: hourly\nagent: build', 'evolve'],
  ['when: never\n"Agent": "build"', 'evolve'],
  ['when: [\nagent: build', 'evolve'],
  ['when: hourly', 'reader'],
])('the job %j is out of reach of %s', async (matter, agent) => {
  const { root, set, use } = agentWith({ 'jobs/a.md': fileWith(matter) });
  await expect(set({}, { agent })).rejects.toThrow('runs as the agent');
  await expect(use('delete', { name: 'a' }, { agent })).rejects.toThrow('runs as the agent');
  expect(read(root, 'jobs/a.md')).toBe(fileWith(matter));
});

test("another agent's job runs as that agent, and not as the heartbeat's", async () => {
  const { set, job } = agentWith();
  await set({}, { agent: 'reader' });
  expect((await job()).agent).toBe('reader');
});

test('at the limit, a job can be changed but not added', async () => {
  const files = Array.from({ length: MOST_JOBS }, (_, index) => [`jobs/${index}.md`, fileWith('when: hourly')]);
  const { set } = agentWith(Object.fromEntries(files));
  await expect(set({})).rejects.toThrow('the most');
  expect(await set({ name: '0' })).toContain('Saved');
});

test.each([
  ['timesheet', 'friday-timesheet'],
  ['Friday Timesheet', 'friday-timesheet'],
  ['friday_timesheet.md', 'friday-timesheet'],
  ['friday', undefined],
  ['time', undefined],
  ['holiday', undefined],
  ['', undefined],
])('deleting %j deletes nothing, and the error says to try %j', async (name, meant) => {
  const file = fileWith('when: hourly');
  const { use } = agentWith({ 'jobs/friday-timesheet.md': file, 'jobs/friday-backup.md': file });
  const { message } = await use('delete', { name }).catch((error) => error);
  expect(message).toContain(': friday-backup, friday-timesheet.');
  expect(/Try again with "name": "(.*)"/.exec(message)?.[1]).toBe(meant);
  expect((await use('list')).split('\n')).toHaveLength(2);
});

describe("a job's project", () => {
  const projectFolder = () => {
    const folder = realpathSync(folderWith({ 'src/a.txt': '' }));
    git(folder, 'init');
    return folder;
  };

  test('is that of the chat that sets it, and the agent can name no other', async () => {
    const { set, use, job } = agentWith();
    const shop = projectFolder();
    await expect(set({ directory: shop })).rejects.toThrow('directory');
    expect(await set({}, { directory: join(shop, 'src') })).toContain(`It runs in the project ${shop}.`);
    expect([(await job()).directory, JSON.parse(await use('list')).directory]).toEqual([shop, shop]);
  });

  test.each([
    ['in the workspace', (root) => ({ directory: root })],
    ['below the workspace', (root) => ({ directory: join(root, 'config') })],
    ['in the home folder', () => ({ directory: homedir() })],
    ['by a beat', () => ({ directory: projectFolder(), heartbeat: true })],
    ['by a job that has none', () => ({ directory: projectFolder(), job: 'b' })],
  ])('is none if it is set %s', async (_, sessionIn) => {
    const { root, set, job } = agentWith({ 'jobs/b.md': fileWith('when: hourly') });
    expect(await set({ when: 'in 2h' }, sessionIn(root))).not.toContain('It runs in');
    expect((await job()).directory).toBeUndefined();
  });

  test('stays when the job is changed, and its task is not for another project or a run elsewhere', async () => {
    const [shop, blog] = [projectFolder(), projectFolder()];
    const { root, set, job } = agentWith({ 'jobs/b.md': fileWith('when: hourly') });
    await set({}, { directory: shop });
    for (const session of [{ directory: blog }, { directory: root, heartbeat: true }, { directory: root, job: 'b' }])
      await expect(set({ when: 'in 2h', prompt: 'Other.' }, session)).rejects.toThrow(`runs in ${shop}`);
    await set({ when: 'daily 9am' }, { directory: blog });
    await set({ prompt: 'From there.' }, { directory: shop });
    expect(await set({ prompt: 'From the workspace.' }, { directory: root })).toContain(shop);
    expect(await job()).toMatchObject({ directory: shop, prompt: 'From the workspace.' });
    expect(await set({ name: 'b' }, { directory: blog })).toContain('It runs in the workspace, not in this project.');
  });
});

test.each(['in 3 hours', '+3h', 'in 10801 seconds'])('"%s" stays an instant when the zone changes', async (when) => {
  const { root, set, job } = agentWith();
  await set({ when });
  const { at } = (await job()).schedule;
  writeFiles(root, { 'config/evolve.jsonc': { ...SETTINGS, timezone: 'Asia/Tokyo' } });
  expect((await new Workspace(root).jobs.list()).jobs[0].schedule.at).toBe(at);
});
