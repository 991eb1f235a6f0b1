import { realpathSync, rmSync } from 'node:fs';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { askForBeat } from '../../src/runtime/commands/beat.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { startBeating } from '../support/beating.js';
import { cli } from '../support/cli.js';
import { majorsOr } from '../support/opencode.js';
import { folderWith, git, read, subjects, until, writeFiles } from '../support/scratch.js';

const YEARLY = 'when: 0 0 1 7 *';
const DISCOVER = {
  name: 'spy',
  tools: [{ name: 'page', parameters: { url: 'Where' }, permission: { arg: 'url' } }, { name: 'guarded' }],
  stages: ['mutate_request', 'on_permission'],
};
const CONFIG = {
  // opencode 1 writes this key into a config that lacks it.
  $schema: 'https://opencode.ai/config.json',
  agent: { tester: { mode: 'primary', model: 'mock/two' } },
  permission: {
    bash: { '*': 'allow', 'make *': 'deny' },
    spy_page: { '*': 'allow', secret: 'deny' },
    spy_guarded: 'ask',
  },
};

function projectFolder() {
  const folder = realpathSync(folderWith({ 'AGENTS.md': 'The shop sells lamps.\n', 'opencode.json': CONFIG }));
  git(folder, 'init');
  git(folder, 'add', '.');
  git(folder, '-c', 'user.name=a', '-c', 'user.email=a@example.com', 'commit', '-m', 'First');
  return folder;
}

describe.each(majorsOr(1))('a job in a project, on opencode %i', (major) => {
  let world;
  let workspace;
  let shop;
  const shell = (command) => ({ call: [major === 1 ? 'bash' : 'shell', { command, description: 'Run' }] });
  const addJob = (name, matter, directory = shop) =>
    writeFiles(world.root, {
      [`jobs/${name}.md`]: `---\n${YEARLY}\ndirectory: ${directory}\n${matter}\n---\n(${name})\n`,
    });
  const runJob = async (name) => (await askForBeat(workspace, name)).beat;
  const requestsOf = (name) => world.model.chats().filter(({ user }) => user.includes(`[job ${name}]`));
  const configure = () => world.configure({ jobs: true, heartbeat_ms: 0 });

  beforeAll(async () => {
    shop = projectFolder();
    world = await startBeating(major, { discover: DISCOVER });
    workspace = new Workspace(world.root);
    configure();
  });
  afterEach(() => world.spy.reset());
  afterAll(() => world.stop());

  test("it runs there with the project's agent and AGENTS.md, and nothing is committed there", async () => {
    world.spy.answers.mutate_request = { system: 'The prompt of a hook.' };
    world.model.on('(nightly)', shell('pwd > made.txt'), 'done');
    addJob('nightly', 'agent: tester');
    expect(await runJob('nightly')).toEqual(expect.not.objectContaining({ reason: expect.anything() }));

    expect(read(shop, 'made.txt').trim()).toBe(shop);
    expect(requestsOf('nightly')[0].model).toBe('two');
    expect(requestsOf('nightly')[0].system.join()).toMatch(/The shop sells lamps.*The prompt of a hook/s);
    expect(world.spy.got('mutate_request').at(-1).session).toMatchObject({ job: 'nightly', project: shop });
    await until(() => git(world.root, 'ls-files', 'jobs').includes('nightly'));
    expect([subjects(shop), git(shop, 'status', '--porcelain').trim()]).toEqual([['First'], '?? made.txt']);
  });

  test('a job that is set from a chat there gets the project', async () => {
    const chat = await world.opencode.session({ directory: shop });
    const [answer] = await world.use(chat, [
      'evolve_job_set',
      { name: 'set', when: 'yearly on May 1 at 9am', prompt: '(set)' },
    ]);
    expect(answer).toContain(`It runs in the project ${shop}.`);
    await runJob('set');
    expect(requestsOf('set')[0].system.join()).toContain('The shop sells lamps.');
  });

  test("a watch is told the project, and keeps to the project's rules", async () => {
    addJob('watch', 'watch: {tool: spy_page, args: {url: status}}');
    addJob('nosy', 'watch: {tool: spy_page, args: {url: secret}}');
    expect((await runJob('watch')).outcome).toBe('ok');
    expect((await runJob('nosy')).reason).toContain('is "deny"');
    expect(world.spy.got('execute_tool')).toMatchObject([{ session: { job: 'watch', project: shop } }]);
  });

  test('a permission that a rule or a hook denies is named, and the run is no plain ok', async () => {
    world.spy.answers.on_permission = { decision: 'deny', reason: 'No.' };
    world.model.on('(denied)', shell('make test'), { call: ['spy_guarded'] }, 'did without');
    addJob('denied', 'agent: tester');
    expect(await runJob('denied')).toMatchObject({
      outcome: 'ok',
      reason: expect.stringMatching(/^a permission was refused: (bash|shell), spy_guarded/),
    });
    await until(() => workspace.jobRecords.at('denied').read().recent.length === 1);
    for (const command of ['jobs', 'status', 'history'])
      expect((await cli(world.root, [command])).stdout).toMatch(/denied.*a permission was refused/s);
  });

  test('a folder that is gone fails the job with an alert, also if opencode has it loaded', async () => {
    const before = world.model.requests.length;
    rmSync(shop, { recursive: true });
    for (const name of ['nightly', 'watch']) {
      expect(await runJob(name)).toMatchObject({
        outcome: 'failed',
        reason: expect.stringContaining(`${shop}, is gone`),
      });
      await until(() => world.alerts(new RegExp(`"${name}" can't run: its directory`)).length === 1);
    }
    expect(world.model.requests).toHaveLength(before);
  });
});
