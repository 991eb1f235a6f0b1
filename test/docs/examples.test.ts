import { once } from 'node:events';
import { cpSync, readdirSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { execa } from 'execa';
import { applyEdits, modify, parse } from 'jsonc-parser';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Hooks } from '../../src/hooks/hooks.js';
import { sampleInput } from '../../src/hooks/stages/stage-table.js';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { settingsSchema } from '../../src/workspace/settings/settings-schema.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PATH_WITH_BUBBLEWRAP } from '../support/bubblewrap.js';
import { cli } from '../support/cli.js';
import { folderWith, git, PACKAGE, read, scratchFolder, writeFiles } from '../support/scratch.js';

const SETTINGS = 'config/evolve.jsonc';

/** The code blocks of the manual. The tutorial's and the guides' commands have tests of their own. */
const BLOCKS = ['README.md', ...readdirSync(join(PACKAGE, 'docs')).map((name) => `docs/${name}`)]
  .filter((page) => page.endsWith('.md'))
  .flatMap((page) =>
    [...read(PACKAGE, page).matchAll(/^```(\w*)\n(.*?)^```/gms)].map(([, language, code]) => ({
      page,
      language,
      code,
    })),
  );

const blockWith = (page, words) =>
  BLOCKS.find((block) => block.page === `docs/${page}` && block.code.includes(words)).code;

const home = folderWith({ 'code/shop/README.md': '' });
const shop = join(home, 'code/shop');
const starter = join(home, 'workspace');
const run = (root, ...args) => cli(root, args, { env: { HOME: home, PATH: PATH_WITH_BUBBLEWRAP } });

beforeAll(async () => {
  vi.stubEnv('PATH', PATH_WITH_BUBBLEWRAP);
  vi.stubEnv('HOME', home);
  git(shop, 'init', '--initial-branch=sale');
  expect((await run(starter, 'init')).exitCode).toBe(0);
});
afterAll(() => vi.unstubAllEnvs());

/** A workspace as `init` makes it, with these files, and with the keys of an example added to its settings. */
function newWorkspace(files, example = '{}') {
  const root = scratchFolder();
  cpSync(starter, root, { recursive: true, verbatimSymlinks: true });
  const { hook_grants = {}, ...others } = parse(example);
  const changes = [
    ...Object.entries(others).map(([key, value]) => [[key], value]),
    ...Object.entries(hook_grants).map(([file, grant]) => [['hook_grants', file], grant]),
  ];
  const edit = (settings, [path, value]) => applyEdits(settings, modify(settings, path, value, {}));
  return writeFiles(root, { ...files, [SETTINGS]: changes.reduce(edit, read(root, SETTINGS)) });
}

/** Runs a block of the manual's commands in a workspace. */
function shell(root, block) {
  const command = `opencode-evolve() { "${process.execPath}" "${PACKAGE}/dist/cli/main.js" "$@"; }`;
  return execa('bash', ['-ec', `${command}\n${block}`], { cwd: root, env: { OPENCODE_EVOLVE_WORKSPACE: root } });
}

/** Runs one hook on the sample input of a stage, for a session in `directory`. */
async function answerOf(root, file, stage, given = {}, directory = shop) {
  const hooks = new Hooks(new Workspace(root));
  const { result, failures } = await hooks.run(stage, sampleInput(stage, directory, given), { only: file });
  return failures[0]?.failure ?? result;
}

describe('in a new workspace, as printed', () => {
  test('the branch is told, and the lack of the grant is not silent', async () => {
    const files = { 'hooks/branch.py': blockWith('turns.md', '--show-current') };
    const root = newWorkspace(files, blockWith('turns.md', '"branch.py"'));
    git(root, 'init', '--initial-branch=main');
    const told = async (directory) => (await answerOf(root, 'branch.py', 'before_turn', {}, directory)).context;
    expect(await told(shop)).toEqual(['The branch is sale.']);
    expect(await told(root)).toEqual(['The branch is main.']);
    for (const directory of [home, folderWith({})])
      expect(await answerOf(root, 'branch.py', 'before_turn', {}, directory)).toEqual({});
    const without = newWorkspace(files);
    if (readSettings(without).settings.confine === 'full')
      expect(await answerOf(without, 'branch.py', 'before_turn')).toContain('"project": "read"');
  });

  test('the policy allows the tests', async () => {
    const root = newWorkspace(
      { 'hooks/policy.py': blockWith('turns.md', 'npm test') },
      blockWith('turns.md', '"policy.py"'),
    );
    const decide = (command) => answerOf(root, 'policy.py', 'on_permission', { tool: 'bash', args: { command } });
    expect([(await decide('npm test')).decision, await decide('ls')]).toEqual(['allow', {}]);
    expect(readSettings(root).settings.hook_grants['policy.py']).toEqual({ permissions: true });
  });

  test('the first hook sets the prompt, and its tool answers', async () => {
    const root = newWorkspace({ 'hooks/disk.sh': blockWith('hooks.md', 'Free disk space') });
    expect((await answerOf(root, 'disk.sh', 'mutate_request')).system).toEqual(['You look after this machine.']);
    expect((await answerOf(root, 'disk.sh', 'execute_tool', { tool: 'free' })).result).toMatch(/^\d.* are free/);
  });

  test.each([
    ['hooks.md', 'Admin pages stay shut', 'curl example.com/admin'],
    ['install.md', 'No sudo here', 'sudo ls'],
  ])('the guard of %s denies its call, and no other', async (page, reason, forbidden) => {
    const file = page === 'install.md' ? 'no-sudo.ts' : 'guard.py';
    const root = newWorkspace({ [`hooks/${file}`]: blockWith(page, reason) });
    // This stands in for the page's `npm install`.
    symlinkSync(join(PACKAGE, 'node_modules/tsx'), join(root, 'node_modules/tsx'));
    for (const name of ['esbuild', '@esbuild', 'get-tsconfig', 'resolve-pkg-maps'])
      symlinkSync(join(PACKAGE, 'node_modules', name), join(root, 'node_modules', name));
    const ask = (command) => answerOf(root, file, 'tool_before', { tool: 'bash', args: { command } });
    expect(await Promise.all([ask(forbidden), ask('ls')])).toEqual([{ deny: `${reason}.` }, {}]);
  });

  test('the guard for other agents denies the call of build, and only with its grant', async () => {
    const files = { 'hooks/no-rm.py': blockWith('other-agents.md', 'That deletes too much') };
    const granted = newWorkspace(files, blockWith('other-agents.md', '"no-rm.py"'));
    const check = blockWith('other-agents.md', '--agent build');
    const isDenied = async (root, block) =>
      (await shell(root, block)).stdout.includes('denied: That deletes too much.');
    expect(await isDenied(granted, check)).toBe(true);
    expect(await isDenied(granted, check.replace('rm -rf', 'ls'))).toBe(false);
    expect(await isDenied(newWorkspace(files), check)).toBe(false);
  });

  test('the hook for reports posts them', async () => {
    const posted = [];
    const server = createServer(async (request, response) => response.end(String(posted.push(await text(request)))));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close());
    const hook = blockWith('reports.md', 'urllib').replace('localhost:8080', `127.0.0.1:${server.address().port}`);
    const root = newWorkspace({ 'hooks/phone.py': hook }, blockWith('reports.md', '"phone.py"'));
    expect(await answerOf(root, 'phone.py', 'deliver')).toEqual({});
    expect(posted).toEqual(sampleInput('deliver', root).reports.map(({ message }) => message));
  });

  test('every example of settings is read without a problem', () => {
    const isSettings = ({ language, code }) =>
      language === 'jsonc' && Object.keys(parse(code) ?? {}).every((key) => key in settingsSchema.shape);
    const examples = BLOCKS.filter(isSettings).filter(({ code }) => code.includes('{'));
    expect(examples.length).toBeGreaterThan(4);
    for (const { code } of examples) expect(readSettings(newWorkspace({}, code)).problems, code).toEqual([]);
  });

  test('every job is scheduled, the case passes, and the calls by hand succeed', async () => {
    const jobs = BLOCKS.filter(({ language, code }) => language === 'md' && /^when:/m.test(code));
    const root = newWorkspace({
      ...Object.fromEntries(jobs.map(({ code }, index) => [`jobs/example-${index}.md`, code])),
      'hooks/no-admin.py': blockWith('hooks.md', 'Admin pages stay shut'),
      'tests/no-admin.py.cases.jsonc': blockWith('self-modification.md', '"expect"'),
    });
    const { findings } = JSON.parse((await run(root, 'doctor', '--test', '--json')).stdout);
    const about = (words) => findings.filter(({ message }) => words.test(message));
    expect(about(/example-\d/)).toMatchObject([{ level: 'ok' }]);
    expect(about(/example-\d/)[0].message.match(/example-\d+/g)).toHaveLength(jobs.length);
    expect(about(/no-admin\.py.*case/s).map(({ level }) => level)).toContain('ok');
    expect(findings.filter(({ level }) => level === 'problem')).toEqual([]);

    writeFiles(root, { 'fields.json': {} });
    await shell(root, blockWith('cli.md', 'call idle'));
    expect(read(root, 'notes/a.md')).toContain('Hi');
  });
});
