import { chmodSync, cpSync, existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { parse } from 'jsonc-parser';
import { expect, test } from 'vitest';
import { binaryOf, MAJORS, scratchHome, skipInstallIn } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { folderWith, git, PACKAGE, PATH, read, scratchFolder, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

/** The checkout as it is now, without `dist/`, which the other tests are using. */
function copyOfCheckout() {
  const copy = scratchFolder();
  const files = git(PACKAGE, 'ls-files', '--cached', '--others', '--exclude-standard').split('\n');
  for (const file of files) if (existsSync(join(PACKAGE, file))) cpSync(join(PACKAGE, file), join(copy, file));
  return copy;
}

const megabytesOf = async (folder) => Number.parseInt((await execa('du', ['-sm', folder])).stdout, 10);

/** The docs' hook is checked and run in the workspace, which knows the package only by what `init` wrote. */
async function expectTypeScriptHookToWork(root) {
  const [, hook] = /```ts\n(.*?)```/s.exec(read(PACKAGE, 'docs/install.md'));
  const uses = "import { STAGES } from 'opencode-evolve/protocol';\nconsole.log(STAGES[0].length);";
  writeFiles(root, { 'guard.mts': hook, 'uses.mts': uses, 'wrong.mts': hook.replace('input.args', 'input.argz') });
  const tool = (name, args, input) =>
    execa(join(PACKAGE, 'node_modules/.bin', name), args, { cwd: root, input, reject: false });
  const flags = [
    '--noEmit',
    '--strict',
    '--module',
    'nodenext',
    '--types',
    'node',
    '--typeRoots',
    `${PACKAGE}/node_modules/@types`,
  ];
  const { stdout } = await tool('tsc', [...flags, 'guard.mts', 'uses.mts', 'wrong.mts']);
  expect(stdout.match(/^\S+(?=\(\d)/gm)).toEqual(['wrong.mts']);
  const input = JSON.stringify({ hook: 'tool_before', args: { command: 'sudo x' } });
  expect((await tool('tsx', ['guard.mts'], input)).stdout).toContain('deny');
  expect((await tool('tsx', ['uses.mts'])).stdout).toBe('8');
}

const SOURCES = {
  async tarball() {
    const copy = copyOfCheckout();
    await execa('npm', ['ci', '--prefer-offline', '--no-audit'], { cwd: copy });
    await execa('npm', ['pack', '--ignore-scripts'], { cwd: copy });
    // An install from a git URL makes the same clone, and both then install what the plugin needs to run.
    expect(await megabytesOf(copy)).toBeLessThan(225);
    return join(copy, `opencode-evolve-${JSON.parse(read(copy, 'package.json')).version}.tgz`);
  },
  async 'git URL'() {
    const copy = copyOfCheckout();
    git(copy, 'init');
    git(copy, 'add', '.');
    git(copy, 'commit', '-m', 'All');
    return `git+file://${copy}`;
  },
};

test.runIf(RUNS_ALL).each(Object.keys(SOURCES))(
  'installed from a %s, init works and opencode runs the hello workspace',
  async (source) => {
    const project = folderWith({ 'package.json': { private: true, type: 'module' } });
    await execa('npm', ['install', '--prefer-offline', '--no-audit', await SOURCES[source]()], { cwd: project });
    expect(await megabytesOf(project)).toBeLessThan(75);
    const home = scratchHome();
    await execa(join(project, 'node_modules/.bin/opencode-evolve'), ['init', '--register'], {
      env: { HOME: home, PATH },
      extendEnv: false,
    });
    const [plugin] = parse(read(home, '.config/opencode/opencode.jsonc')).plugin;
    expect(dirname(fileURLToPath(plugin))).toBe(join(project, 'node_modules'));

    const script = `import * as machines from 'opencode-evolve/machines';
      import { STAGES } from 'opencode-evolve/protocol';
      console.log(Object.keys(machines).join(), STAGES[0], import.meta.resolve('opencode-evolve/schema.json'));`;
    const { stdout } = await execa(process.execPath, ['--input-type=module', '-e', script], { cwd: project });
    expect(stdout).toMatch(
      /heartbeatMachine,.*hookEditMachine,.*sessionMachine,.*workspaceMachine discover .*evolve.schema.json$/,
    );
    expect(read(fileURLToPath(plugin), 'dist/hooks/protocol.d.ts')).toContain('HookInput');

    const root = join(home, 'workspace');
    await expectTypeScriptHookToWork(root);
    skipInstallIn(join(root, '.opencode'));
    for (const major of MAJORS) {
      // Only what `init` wrote points opencode at the plugin, and the plugin at the workspace.
      const world = await startWorld(major, { root, home, plugin: null, workspace: undefined });
      const session = await world.opencode.session({ agent: 'evolve', directory: root });
      const results = await world
        .use(session, ['hello_note_write', { name: 'a.md', content: 'x' }], ['web_page', { url: 'no address' }])
        .finally(world.stop);
      expect(results).toEqual(['Saved a.md.', expect.stringContaining('https://')]);
      expect(world.model.chats()[0].system.join('\n')).toMatch(/^You are Hello/m);
    }
  },
  480_000,
);

test.runIf(RUNS_ALL)(
  "the README's commands, as printed, install it from a clone and start opencode in a workspace, and upgrade it",
  async () => {
    const [prefix, home, clone] = [scratchFolder(), scratchHome(), await SOURCES['git URL']()];
    const [, commands] = /```sh\n(.*?)```/s.exec(read(PACKAGE, 'README.md'));
    // With no terminal to draw in, `opencode` lists the agents that it would offer.
    writeFiles(prefix, { 'bin/opencode': `#!/bin/sh\nexec '${binaryOf(1)}' agent list\n` });
    chmodSync(join(prefix, 'bin/opencode'), 0o755);
    skipInstallIn(join(home, 'workspace/.opencode'));
    const env = {
      HOME: home,
      PATH: `${prefix}/bin:${PATH}`,
      OPENCODE_DISABLE_MODELS_FETCH: '1',
      OPENCODE_DISABLE_DEFAULT_PLUGINS: '1',
      npm_config_prefix: prefix,
      npm_config_prefer_offline: 'true',
      npm_config_cache: (await execa('npm', ['config', 'get', 'cache'])).stdout,
      npm_config_userconfig: (await execa('npm', ['config', 'get', 'userconfig'])).stdout,
    };
    const shell = execa({ cwd: clone.replace('git+file://', ''), env, stdin: 'ignore' });
    for (const _ of ['install', 'upgrade']) {
      const { stdout, stderr } = await shell`bash -ec ${commands}`;
      expect(stderr).not.toContain('ENOENT');
      expect(stdout).toMatch(/^evolve \(primary\)/m);
      // The plot needs the dependencies that are not bundled.
      await shell`opencode-evolve simulate --days 1 --plot ${join(home, 'plot.svg')}`;
    }
    await expectTypeScriptHookToWork(join(home, 'workspace'));
  },
  900_000,
);
