import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { execa } from 'execa';
import { clientOf } from './clients.js';
import { RUNS_ALL } from './samples.js';
import { folderWith, PACKAGE, PATH, until, writeFiles } from './scratch.js';

export const MAJORS = [1, 2];

/** Both majors under `npm run test:all`, and otherwise only this one, so that `npm test` stays short. */
export const majorsOr = (major) => (RUNS_ALL ? MAJORS : [major]);

/** `EVOLVE_TEST_OPENCODE_1` and `_2` name other binaries to try. */
export const binaryOf = (major) =>
  process.env[`EVOLVE_TEST_OPENCODE_${major}`] ??
  join(PACKAGE, 'test/opencode/node_modules', major === 1 ? 'opencode-ai' : '@opencode/cli', 'bin/opencode.exe');

/** Keeps version 1 from installing its plugin package into a config folder, for which it would need the network. */
export function skipInstallIn(folder) {
  const dependencies = { '@opencode-ai/plugin': '*' };
  writeFiles(folder, {
    'node_modules/.keep': '',
    'package.json': { dependencies },
    'package-lock.json': { packages: { '': { dependencies } } },
    '.gitignore': 'node_modules\npackage.json\npackage-lock.json\n.gitignore\n',
  });
}

export function scratchHome() {
  const home = folderWith({});
  skipInstallIn(join(home, '.config/opencode'));
  return home;
}

/** As `env`, this gives opencode the catalogue of models that it comes with. */
export const WITH_CATALOGUE = { OPENCODE_MODELS_PATH: undefined };

/** A price for the scripted model, in dollars for a million tokens. */
export const PRICE = { input: 3, output: 15 };

/** All of opencode's environment: it sees nothing of the developer's own set-up. The model is free unless it has a `price`. */
export function environment({ home, workspace, model, price, plugin = PACKAGE, config = {}, env = {} }) {
  const options = { baseURL: model.url, apiKey: 'none' };
  return {
    PATH,
    TMPDIR: process.env.TMPDIR,
    HOME: home,
    OPENCODE_DISABLE_MODELS_FETCH: '1',
    // Reading its catalogue of hosted models is a large part of what opencode does as it starts.
    OPENCODE_MODELS_PATH: join(PACKAGE, 'test/support/no-models.json'),
    OPENCODE_DISABLE_AUTOUPDATE: '1',
    OPENCODE_DISABLE_DEFAULT_PLUGINS: '1',
    OPENCODE_EVOLVE_WORKSPACE: workspace,
    OPENCODE_CONFIG_CONTENT: JSON.stringify({
      provider: { mock: { npm: '@ai-sdk/openai-compatible', options, models: { one: { cost: price }, two: {} } } },
      enabled_providers: ['mock'],
      model: 'mock/one',
      snapshot: false,
      ...(plugin && { plugin: [pathToFileURL(plugin).href] }),
      ...config,
    }),
    ...env,
  };
}

/** The config that the developer has put in the environment, if any. */
export const ownConfig = () => JSON.parse(process.env.OPENCODE_CONFIG_CONTENT ?? '{}');

/** The developer's own providers and keys, with this plugin, `workspace` and `model` on top. */
export function ownEnvironment(workspace, model, own = ownConfig()) {
  const config = { ...own, model, plugin: [pathToFileURL(PACKAGE).href] };
  return { ...process.env, OPENCODE_EVOLVE_WORKSPACE: workspace, OPENCODE_CONFIG_CONTENT: JSON.stringify(config) };
}

const running = new Set();
process.once('exit', () => {
  for (const pid of running) signal(pid, 'SIGKILL');
});

/** Starts the real `opencode serve` on loopback, in a process group of its own. */
export async function serve({ major, directory, env }) {
  const port = await freePort();
  const password = 'test';
  const child = execa(binaryOf(major), ['serve', '--hostname', '127.0.0.1', '--port', String(port)], {
    cwd: directory,
    env: { ...env, OPENCODE_SERVER_PASSWORD: password },
    extendEnv: false,
    detached: true,
    reject: false,
    stdin: 'ignore',
    buffer: false,
  });
  running.add(child.pid);
  let printed = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      printed += chunk;
    });
  }
  const exited = once(child, 'exit');
  await until(() => printed.includes('listening on') || child.exitCode !== null, 60_000);
  if (child.exitCode !== null) throw new Error(`opencode did not start:\n${printed}`);

  return {
    ...clientOf(major, `http://127.0.0.1:${port}`, password, directory),
    pid: child.pid,
    printed: () => printed,
    /** Sends SIGKILL unless told otherwise, to the git commands that opencode is running too. */
    async stop(how = 'SIGKILL') {
      signal(child.pid, how);
      await exited;
      running.delete(child.pid);
    },
  };
}

function signal(pid, name) {
  try {
    process.kill(-pid, name);
  } catch {
    // It has ended already.
  }
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}
