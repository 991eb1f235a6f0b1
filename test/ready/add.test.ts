import { existsSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { addGrant } from '../../src/cli/setup/add-grant.js';
import { READY_MADE } from '../../src/cli/setup/ready-made.js';
import { grantSchema } from '../../src/workspace/settings/grants.js';
import { readSettings } from '../../src/workspace/settings/read-settings.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { cli } from '../support/cli.js';
import { FORMS } from '../support/forms.js';
import { folderWith, PACKAGE, read } from '../support/scratch.js';
import { startNtfy, startSlack } from './services.js';

const SETTINGS = 'config/evolve.jsonc';
const LEVELS = ['none', 'environment', ...(whyNoBubblewrap() ? [] : ['full'])];
const ENTRY = '"a.py": { "network": true }';

test.each([
  ['', `{\n  "hook_grants": {\n    ${ENTRY}\n  }\n}\n`],
  ['// mine', `// mine\n{\n  "hook_grants": {\n    ${ENTRY}\n  }\n}\n`],
  ['{}', `{ "hook_grants": { ${ENTRY} } }`],
  ['{\n\t"jobs": true // why, then\n}', `{\n\t"jobs": true, // why, then\n\t"hook_grants": {\n\t  ${ENTRY}\n\t}\n}`],
  ['{\n  "jobs": true,\n  // end\n}', `{\n  "jobs": true,\n  // end\n  "hook_grants": {\n    ${ENTRY}\n  },\n}`],
  ['{ "hook_grants": { "b": {} } } // b', `{ "hook_grants": { "b": {}, ${ENTRY} } } // b`],
  ['{"hook_grants": {\n  "b": {} /* b */\n}}', `{"hook_grants": {\n  "b": {}, /* b */\n  ${ENTRY}\n}}`],
  ['{"hook_grants": {}, "hook_grants": {}}', `{"hook_grants": {}, "hook_grants": { ${ENTRY} }}`],
])('a grant goes into %j, and each comment stays by its line', async (before, after) => {
  const root = folderWith({ [SETTINGS]: before });
  await addGrant(root, 'a.py', { network: true });
  expect(read(root, SETTINGS)).toBe(after);
  expect(readSettings(root, {})).toMatchObject({
    problems: [],
    settings: { hook_grants: { 'a.py': { network: true } } },
  });
});

test.each(FORMS)('settings keep their form: %s', async (_, inForm) => {
  const root = folderWith({ [SETTINGS]: inForm('{\n  "jobs": true // é\n}\n') });
  await addGrant(root, 'a.py', { network: true });
  const expected = inForm(`{\n  "jobs": true, // é\n  "hook_grants": {\n    ${ENTRY}\n  }\n}\n`);
  expect(readFileSync(join(root, SETTINGS))).toEqual(Buffer.from(expected));
});

test('each listed hook is added with its grant, passes its cases, and is left alone the second time', async () => {
  const root = folderWith({ 'prompts/chat.md': 'Hello.' });
  const listed = async () => JSON.parse((await cli(root, ['add', '--json'])).stdout).hooks;
  expect((await listed()).map(({ name, added }) => [name, added])).toEqual(READY_MADE.map(({ name }) => [name, false]));
  for (const { name, grant } of READY_MADE) {
    expect((await cli(root, ['add', name])).stdout).toMatch(new RegExp(`created +hooks/${name}`));
    expect(statSync(join(root, `hooks/${name}`)).mode & 0o111).toBe(0o111);
    expect(readSettings(root, {}).settings.hook_grants[name]).toEqual(grantSchema.parse(grant));
  }
  expect((await listed()).every(({ added }) => added)).toBe(true);

  const settings = read(root, SETTINGS);
  const again = JSON.parse((await cli(root, ['add', 'ntfy', '--json'])).stdout);
  expect([again.granted, ...again.files.map(({ created }) => created)]).toEqual([false, false, false]);
  expect(read(root, SETTINGS)).toBe(settings);

  const { findings } = JSON.parse((await cli(root, ['doctor', '--test', '--json'])).stdout);
  const aboutHooks = findings.filter(({ message }) => /^(hooks|tests)\//.test(message));
  expect(aboutHooks.filter(({ level }) => level !== 'ok')).toEqual([]);
  expect(aboutHooks.filter(({ message }) => /passes its \d+ cases/.test(message))).toHaveLength(READY_MADE.length);
});

test.each(LEVELS)('reports are delivered with the URLs in .env, under "confine": "%s"', async (confine) => {
  const services = [await startNtfy(), await startSlack()];
  const root = folderWith({
    [SETTINGS]: { confine },
    '.env': `NTFY_URL=${services[0].url}\r\nexport WEBHOOK_URL="${services[1].url}"\r\n`,
  });
  for (const name of ['ntfy', 'webhook']) await cli(root, ['add', name]);
  const { all } = await cli(root, ['call', 'deliver'], { env: { PATH: PATH_WITH_BUBBLEWRAP }, all: true });
  for (const { messages } of services) expect(messages[0]?.text, all).toContain('A sample.');
});

test("a file that only has the hook's name is kept, and gets no grant", async () => {
  const root = folderWith({ 'hooks/ntfy': '#!/bin/sh\n', [SETTINGS]: '{}' });
  symlinkSync(join(PACKAGE, 'examples/ready/hooks/webhook'), join(root, 'hooks/webhook'));
  for (const name of ['ntfy', 'webhook'])
    expect(await cli(root, ['add', name])).toMatchObject({ exitCode: 1, stderr: expect.stringMatching(/exists/) });
  expect([read(root, 'hooks/ntfy'), read(root, SETTINGS)]).toEqual(['#!/bin/sh\n', '{}']);
});

test("the owner's grant and cases are kept, and what the grant lacks is named", async () => {
  const files = { [SETTINGS]: '{"hook_grants": {"ntfy": {"network": false}}}', 'tests/ntfy.cases.jsonc': '[]' };
  const root = folderWith(files);
  const { stdout } = await cli(root, ['add', 'ntfy']);
  expect(stdout).toMatch(/differs from what the hook needs.*"network": true/);
  expect(stdout).not.toContain('may use the network');
  for (const [file, text] of Object.entries(files)) expect(read(root, file)).toBe(text);
});

test.each([
  ['ntfy', '{"jobs": tru', /line 1/],
  ['ntfy', '{"hook_grants": []}', /must be an object/],
  ['../hello', '{}', /There are .*ntfy, webhook/],
])('add %s with the settings %s changes nothing, and says why', async (name, settings, cause) => {
  const root = folderWith({ [SETTINGS]: settings });
  expect(await cli(root, ['add', name])).toMatchObject({ exitCode: 1, stderr: expect.stringMatching(cause) });
  expect([read(root, SETTINGS), existsSync(join(root, 'hooks'))]).toEqual([settings, false]);
});
