import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { READY_MADE, shippedFiles } from '../../src/cli/setup/ready-made.js';
import { binaryOf, MAJORS } from '../support/opencode.js';
import { folderWith, git, PACKAGE, read } from '../support/scratch.js';
import { onBunOf, runReady, startReady } from './ready-hook.js';
import { startNtfy } from './services.js';

const NTFY = join(PACKAGE, 'examples/ready/hooks/ntfy');
const reports = [{ id: 'a', kind: 'report', message: 'Hello.' }];

test('the launchers differ only by their names and by what marks a guard, and are executable in git', () => {
  for (const hook of READY_MADE) {
    const [[, source]] = shippedFiles(hook);
    expect(read(source).replace(/^#.*\nguard=true\n/m, '')).toBe(read(NTFY).replace('ntfy', hook.name));
    expect(git(PACKAGE, 'ls-files', '--stage', source)).toMatch(/^100755/);
  }
});

test('a launcher that is not told where the package is says so', async () => {
  const { exitCode, stderr } = await execa(NTFY, ['discover'], { extendEnv: false, env: {}, reject: false });
  expect([exitCode, stderr]).toEqual([1, expect.stringContaining("can't find the package opencode-evolve")]);
});

test('a hook that the package lacks is named', async () => {
  expect((await startReady('later', 'discover', { reject: false })).stderr).toContain('no ready-made hook "later"');
});

test('an unknown stage is answered, and empty stdin is not', async () => {
  expect(await runReady('ntfy', 'constructor')).toEqual({ error: 'unknown hook: constructor' });
  expect(await startReady('ntfy', 'deliver', { input: '' })).toMatchObject({ stdout: '', stderr: '' });
});

test.each(MAJORS)(
  "without Node, opencode %i runs the hook, and reads neither the workspace's .env nor its bunfig.toml",
  async (major) => {
    const ntfy = await startNtfy();
    const root = folderWith({
      '.env': `NTFY_URL=${ntfy.url}`,
      'bunfig.toml': 'preload = ["./exit.js"]',
      'exit.js': 'process.exit(3)',
    });
    const env = onBunOf(binaryOf(major));
    expect((await runReady('ntfy', 'deliver', { reports }, { root, env })).error).toContain('NTFY_URL is not set');
    expect(await runReady('ntfy', 'deliver', { reports }, { root, env: { ...env, NTFY_URL: ntfy.url } })).toEqual({});
    expect(ntfy.messages.map(({ text }) => text)).toEqual(['Hello.']);
  },
);

test('an old Node on the PATH hands over to what runs the plugin', async () => {
  const folder = folderWith({
    node: `#!/bin/sh\nexec '${process.execPath}' --require "\${0%/*}/old.cjs" "$@"`,
    'old.cjs': "Object.defineProperty(process.versions, 'node', { value: '16.0.0' });",
    runtime: `#!/bin/sh\necho runtime >&2\nexec '${process.execPath}' "$@"`,
  });
  for (const file of ['node', 'runtime']) chmodSync(join(folder, file), 0o755);
  const env = { PATH: folder, OPENCODE_EVOLVE_RUNTIME: join(folder, 'runtime') };
  const { stdout, stderr } = await startReady('ntfy', 'discover', { env, input: '{}' });
  expect([JSON.parse(stdout).name, stderr]).toEqual(['ntfy', 'runtime']);
});
