import { appendFileSync, cpSync, existsSync, readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Deliveries } from '../../src/workspace/inbox/deliveries.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { PACKAGE, read, scratchFolder, writeFiles } from '../support/scratch.js';

const SETTINGS = 'config/evolve.jsonc';

/** A workspace of the release at 3a4fc30, with each Python copy. Three reports wait for `webhook.py` alone. */
function releasedWorkspace() {
  const root = scratchFolder();
  cpSync(join(PACKAGE, 'test/fixtures/format-3'), root, { recursive: true });
  return root;
}

const json = async (root, ...args) => JSON.parse((await cli(root, [...args, '--json'])).stdout);

function owedTo(root, files) {
  const queues = new Deliveries(new Workspace(root).inbox.file).queues(files.map((file) => ({ file, version: '' })));
  return files.map((file) => queues.find((queue) => queue.file === file)?.ids ?? []);
}

test('doctor names each released copy, and add replaces it with all that goes by its filename', async () => {
  const root = releasedWorkspace();
  const names = ['web', 'ntfy', 'webhook', 'claude-code'];
  const settings = read(root, SETTINGS)
    .replace('["NTFY_URL"] },', '["NTFY_URL", "MINE"] }, // mine')
    .replace('"jobs": true,', '"jobs": true, "hook_prewarm": ["hello.py", "ntfy.py"],');
  const cases = '[{ "name": "mine", "stage": "discover", "expect": { "name": "ntfy" } }] // mine';
  writeFiles(root, { [SETTINGS]: settings, 'tests/ntfy.py.cases.jsonc': cases });
  const owed = owedTo(root, ['ntfy.py', 'webhook.py']);
  expect(owed.map(({ length }) => length)).toEqual([0, 3]);
  const advised = async () =>
    (await json(root, 'doctor')).findings.flatMap(({ message }) => /add (\S+)` replaces/.exec(message)?.[1] ?? []);
  expect(await advised()).toEqual(names);

  for (const name of names)
    expect(await json(root, 'add', name)).toMatchObject({ replaced: `hooks/${name}.py`, granted: false });

  expect(read(root, SETTINGS)).toBe(
    names.reduce((text, name) => text.replaceAll(`"${name}.py"`, `"${name}"`), settings),
  );
  expect(read(root, 'tests/ntfy.cases.jsonc')).toBe(cases);
  expect(owedTo(root, ['ntfy', 'webhook'])).toEqual(owed);
  const files = ['hooks', 'tests'].flatMap((folder) => readdirSync(join(root, folder)));
  expect(
    files.filter((file) => names.some((name) => file.startsWith(`${name}.py`) || file === `${name}_test.py`)),
  ).toEqual([]);
  expect(await advised()).toEqual([]);

  const { runs } = await json(root, 'call', 'discover', '--hook', 'ntfy.py');
  expect(runs).toMatchObject([{ file: 'ntfy', outcome: 'ok' }]);
  appendFileSync(
    join(root, 'state/evolve/log.jsonl'),
    `${JSON.stringify({ time: new Date(), level: 'debug', hook: 'ntfy' })}\n`,
  );
  const { stdout } = await cli(root, ['log', '--hook', 'ntfy.py', '--json']);
  expect([...new Set(stdout.split('\n').map((line) => JSON.parse(line).hook))]).toEqual(['ntfy.py', 'ntfy']);
});

test('a changed copy is left alone, and once it is moved away its reports go to the launcher', async () => {
  const root = releasedWorkspace();
  appendFileSync(join(root, 'hooks/webhook.py'), '# mine\n');
  const [settings, owed] = [read(root, SETTINGS), owedTo(root, ['webhook.py'])];
  expect(await cli(root, ['add', 'webhook'])).toMatchObject({ exitCode: 1, stderr: expect.stringMatching(/differs/) });
  expect([read(root, SETTINGS), existsSync(join(root, 'hooks/webhook'))]).toEqual([settings, false]);
  expect(read(root, 'hooks/webhook.py')).toContain('# mine');

  renameSync(join(root, 'hooks/webhook.py'), join(root, 'webhook.py'));
  await cli(root, ['add', 'webhook']);
  expect(owedTo(root, ['webhook'])).toEqual(owed);
});

test('a test script that the owner has changed stays, and is named', async () => {
  const root = releasedWorkspace();
  appendFileSync(join(root, 'tests/web_test.py'), '# mine\n');
  expect((await json(root, 'add', 'web')).next).toContainEqual(expect.stringContaining('tests/web_test.py differs'));
  expect(read(root, 'tests/web_test.py')).toContain('# mine');
});

test('with settings that have a syntax error, the copy stays as it is', async () => {
  const root = writeFiles(releasedWorkspace(), { [SETTINGS]: '{"jobs": tru' });
  const owed = owedTo(root, ['webhook.py']);
  expect((await cli(root, ['add', 'webhook'])).exitCode).toBe(1);
  expect(readdirSync(join(root, 'hooks')).filter((file) => file.startsWith('webhook'))).toEqual(['webhook.py']);
  expect(owedTo(root, ['webhook.py'])).toEqual(owed);
});
