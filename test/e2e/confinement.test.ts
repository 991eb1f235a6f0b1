import { existsSync, readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { PROBE_FILES } from '../hooks/confinement-probes.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { majorsOr } from '../support/opencode.js';
import { folderWith, logOf, read, shellHook, until, writeFiles } from '../support/scratch.js';
import { startWorld } from '../support/world.js';

const SETTINGS = { confine: 'full', heartbeat_ms: 0, self_create: true, hook_prewarm: ['py.py'] };

describe.skipIf(whyNoBubblewrap()).each(majorsOr(1))('confined hooks on opencode %i', (major) => {
  const server = createServer((socket) => socket.end('served'));
  const outside = folderWith({ 'key.txt': 'secret-outside' });
  const mark = `8${String(Math.random()).slice(2, 8)}`;
  let world;
  let session;
  const connect = () => `connect ${server.address().port}`;

  beforeAll(async () => {
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    const slow = shellHook({
      discover: { stages: [], tools: [{ name: 'wait' }] },
      execute_tool: `setsid sleep ${mark} & wait`,
    });
    world = await startWorld(major, {
      files: { ...PROBE_FILES, 'hooks/slow': slow, '.env': 'FROM_FILE=secret-file' },
      settings: SETTINGS,
      env: { PATH: PATH_WITH_BUBBLEWRAP, MADE_UP_KEY: 'secret-key' },
    });
    session = await world.opencode.session();
  });
  afterAll(async () => {
    server.close();
    await world.stop();
  });

  test('a tool in each language reaches its data and nothing else, and the model is told why', async () => {
    const stopped = ['env MADE_UP_KEY', 'read .env', `read ${outside}/key.txt`, 'write config/evolve.jsonc', connect()];
    for (const name of ['py', 'sh', 'js']) {
      const calls = [`write data/${name}`, ...stopped].map((what) => [`${name}_try`, { what }]);
      const results = await world.use(session, ...calls);
      expect(results).toEqual(['written', ...stopped.map(() => expect.stringContaining('It is confined'))]);
      expect(results.join()).not.toContain('secret-');
    }
    expect(logOf(world.root).some(({ prewarmed }) => prewarmed)).toBe(true);
  });

  test('a grant applies at once, but not to a candidate, whose edit waits for review', async () => {
    const hook_grants = { 'py.py': { network: true, env: ['FROM_FILE'] }, 'gone.sh': { network: true } };
    writeFiles(world.root, { 'config/evolve.jsonc': { ...SETTINGS, hook_grants } });
    const results = await world.use(
      session,
      ['py_try', { what: connect() }],
      ['py_try', { what: 'env FROM_FILE' }],
      ['evolve_hook_validate', { hook: 'py.py', stage: 'py_try', input: { what: connect() } }],
      ['evolve_hook_edit', { hook: 'py.py', oldString: 'recv(99)', newString: 'recv(98)' }],
      ['evolve_hook_write', { hook: 'gone.sh', content: shellHook({ discover: { stages: [] } }) }],
    );
    expect(results).toEqual([
      'served',
      'secret-file',
      ...[/get no grant/, /review/, /grant/].map((text) => expect.stringMatching(text)),
    ]);
    expect(read(world.root, 'hooks/py.py')).toContain('recv(99)');
    expect(existsSync(join(world.root, 'hooks/gone.sh'))).toBe(false);
  });

  test("a hook with the grant works in the session's project, and can't leave settings there", async () => {
    const hook_grants = { 'sh.sh': { project: 'write' } };
    writeFiles(world.root, { 'config/evolve.jsonc': { ...SETTINGS, hook_grants } });
    const project = writeFiles(world.directory, { '.env': 'secret-project' });
    const tries = ['read README.md', 'write new', 'read .env', 'write .evolve'].map((what) =>
      what.replace(' ', ` ${project}/`),
    );
    const results = await world.use(session, ...tries.map((what) => ['sh_try', { what }]), [
      'py_try',
      { what: tries[0] },
    ]);
    const expected = [/A project/, /^written$/, /can't read the secret/, /may not make/, /"project": "read"/];
    expect(results).toEqual(expected.map((text) => expect.stringMatching(text)));
    expect(readdirSync(project)).toEqual(['.env', 'README.md', 'new']);
  });

  test('a guard that the owner saves while a confined tool runs stays as it was saved', async () => {
    const guard = shellHook({ discover: { guard: true, stages: ['tool_before'] } });
    const wait = 'echo > data/began; until [ -e data/go ]; do sleep 0.05; done';
    const hold = shellHook({ discover: { stages: [], tools: [{ name: 'on' }] }, execute_tool: wait });
    writeFiles(world.root, { 'hooks/guard': guard, 'hooks/hold': hold });
    const using = world.use(session, ['evolve_tool_invoke', { name: 'hold_on' }]);
    await until(() => existsSync(join(world.root, 'data/began')));
    writeFiles(world.root, { 'hooks/guard': `${guard}# mine\n`, 'data/go': '' });
    expect([await using, read(world.root, 'hooks/guard')]).toEqual([['done'], `${guard}# mine\n`]);
  });

  test('the end of opencode ends all that a hook started', async () => {
    const commandOf = (pid) => {
      try {
        return read('/proc', pid, 'cmdline');
      } catch {
        return '';
      }
    };
    const isAlive = () => readdirSync('/proc').some((pid) => commandOf(pid) === `sleep\0${mark}\0`);
    world.use(session, ['slow_wait']).catch(() => {});
    await until(isAlive);
    process.kill(world.opencode.pid, 'SIGKILL');
    await until(() => !isAlive());
  });
});
