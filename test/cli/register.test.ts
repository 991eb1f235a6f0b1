import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { parse } from 'jsonc-parser';
import { describe, expect, test } from 'vitest';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { cli } from '../support/cli.js';
import { folderWith, PACKAGE, PATH, read } from '../support/scratch.js';

const OURS = pathToFileURL(PACKAGE).href;
const GONE = 'file:///moved/away/opencode-evolve';
const inConfig = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, content]) => [`.config/opencode/${name}`, content]));
const configIn = (home, name) => read(home, '.config/opencode', name);

/** A PATH whose `opencode` has this version. */
function pathWith(version) {
  return `${folderWith({ 'hooks/opencode': `#!/bin/sh\necho ${version}` })}/hooks:${PATH}`;
}

describe.concurrent('init --register', () => {
  test.each([
    [
      'joins the list that opencode 1 uses',
      { 'opencode.json': { plugin: ['a'] }, 'opencode.jsonc': { model: 'a/b' } },
      { 'opencode.json': { plugin: ['a', OURS] }, 'opencode.jsonc': { model: 'a/b' } },
    ],
    [
      'adds no `plugins` key for opencode 1',
      { 'config.json': { plugin: ['a'] }, 'opencode.json': {} },
      { 'config.json': { plugin: ['a', OURS] }, 'opencode.json': {} },
    ],
    [
      'moves an entry that opencode 1 does not load',
      { 'opencode.json': { plugins: [OURS, 'a'] } },
      { 'opencode.json': { plugins: ['a'], plugin: [OURS] } },
    ],
    [
      'replaces a path that is gone',
      { 'opencode.json': { plugin: [GONE, 'file:///gone/theirs'] } },
      { 'opencode.json': { plugin: ['file:///gone/theirs', OURS] } },
    ],
    [
      'knows the plugin by its path, and with options',
      { 'opencode.json': { plugin: [[`${PACKAGE}/`, { a: 1 }]] } },
      { 'opencode.json': { plugin: [[`${PACKAGE}/`, { a: 1 }]] } },
    ],
  ])('%s', async (_, before, after) => {
    const env = { HOME: folderWith(inConfig(before)), PATH: pathWith('1.19.5') };
    for (const _ of [1, 2])
      expect(await cli(undefined, ['init', '--register'], { env })).toMatchObject({ exitCode: 0 });
    for (const [name, content] of Object.entries(after)) expect(parse(configIn(env.HOME, name))).toEqual(content);
  });
});

describe.concurrent('init --unregister', () => {
  const ours = JSON.stringify(OURS);
  test.each([
    [`{"plugin": ["a", ${ours}]}`, '{"plugin": ["a" ]}'],
    [`{"plugin": [${ours},"a",["${GONE}", {}]]}`, '{"plugin": ["a"]}'],
    [`{\r\n  "model": "a/b", // why\r\n  "plugin": [${ours}]\r\n}`, '{\r\n  "model": "a/b" // why\r\n}'],
    [
      `{"plugins": [\n  "a", // one\n  ${ours},\n  // two\n  "b",\n]}`,
      '{"plugins": [\n  "a", // one\n  // two\n  "b",\n]}',
    ],
    [
      '{"plugin": ["opencode-evolve", "opencode-evolve-extras"]}',
      '{"plugin": ["opencode-evolve", "opencode-evolve-extras"]}',
    ],
  ])('takes only the plugin out of %j, and says what to stop', async (before, after) => {
    const HOME = folderWith(inConfig({ 'opencode.jsonc': before }));
    const { stdout } = await cli(undefined, ['init', '--unregister'], { env: { HOME } });
    expect(configIn(HOME, 'opencode.jsonc')).toBe(after);
    expect(stdout).toContain('opencode service stop');
    expect(existsSync(join(HOME, 'workspace'))).toBe(false);
  });
});

describe.concurrent('doctor', () => {
  const GOOD = inConfig({ 'opencode.json': { plugin: [OURS] } });
  const hook = (body) => ({ 'hooks/h': `#!/bin/sh\n${body}\n` });
  const TESTED = {
    ...hook(`# Unlike hook_event_name, exit 2\n[ "$1" != discover ] || echo '{"stages": [], "test": "t"}'`),
    'tests/t': '#!/bin/sh',
  };

  async function doctor({ home = GOOD, files, version = '1.19.5', env }) {
    const root = folderWith({ ...TESTED, ...files });
    const given = { HOME: folderWith(home), PATH: version ? pathWith(version) : PATH, ...env };
    return (await cli(root, ['doctor'], { env: given })).stdout;
  }

  test.each([
    ['the global config', {}],
    [
      'a config with schedules, which opencode 1 lacks,',
      { files: { 'opencode.json': { experimental: { schedules: true } } } },
    ],
    ['`plugins` on OpenCode 2', { version: '2.2.5', home: inConfig({ 'opencode.json': { plugins: [OURS] } }) }],
    ["the workspace's config", { home: {}, files: { '.opencode/opencode.jsonc': { plugin: [OURS] } } }],
    ['the environment', { home: {}, env: { OPENCODE_CONFIG_CONTENT: JSON.stringify({ plugin: [OURS] }) } }],
  ])('finds no problem when %s has the plugin', async (_, given) => {
    expect(await doctor(given)).toMatch(/No problems\.$/);
  });

  test.each([
    [/not registered.*init --register/, { home: {} }],
    [/not registered.*another plugin/, { home: inConfig({ 'opencode.json': { plugin: ['opencode-evolve@1'] } }) }],
    [/PROBLEM.*path is gone.*init --register/, { home: inConfig({ 'opencode.json': { plugin: [GONE] } }) }],
    [/not registered for opencode 1/, { home: inConfig({ 'opencode.json': { plugins: [OURS] } }) }],
    [/not registered for opencode 1/, { home: { ...GOOD, ...inConfig({ 'opencode.jsonc': { plugin: [] } }) } }],
    [/not registered for OpenCode 2/, { version: 'v2.2.5', env: { OPENCODE_CONFIG_DIR: '/elsewhere' } }],
    [
      /does not load theirs from.*one list/,
      { home: { ...GOOD, ...inConfig({ 'config.json': { plugin: ['theirs'] } }) } },
    ],
    [/No `opencode` is on the PATH.*Install/, { version: null, env: { PATH: '/usr/bin:/bin' } }],
    [/Claude Code.*hook_event_name.*"deny"/s, { files: hook('grep -q hook_event_name; echo {}') }],
    [/Claude Code.*exits with code 2.*"deny"/s, { files: hook('if grep -q "rm -rf"; then exit 2; fi') }],
    [/Claude Code.*code 2/, { files: hook(`# to discover slips\nexec node -e 'process.exitCode = 2'`) }],
    [/OpenClaw.*HEARTBEAT.md to prompts\/heartbeat.md, SOUL.md/, { files: { 'HEARTBEAT.md': '', 'SOUL.md': '' } }],
    [/opencode-evolve resume.*steering.json/, { files: { 'state/evolve/steering.json': '{' } }],
    [
      /opencode.jsonc turns on experimental.schedules.*no guard.*pause/,
      { version: '2.2.5', home: { ...GOOD, ...inConfig({ 'opencode.jsonc': { experimental: { schedules: true } } }) } },
    ],
    [/has no test.*1 warning to look at/s, { files: hook(`echo '{"stages": []}'`) }],
  ])('says %s', async (expected, given) => {
    const printed = await doctor(given);
    expect(printed).toMatch(expected);
    expect(printed).not.toContain('No problems');
  });

  test("names OpenClaw's files in a folder that is no workspace", async () => {
    expect((await cli(folderWith({ 'SOUL.md': '' }), ['doctor'])).stderr).toMatch(/opencode-evolve init.*OpenClaw/s);
  });
});

describe.concurrent('init', () => {
  const init = async (root, PATH) => JSON.parse((await cli(root, ['init', '--json'], { env: { PATH } })).stdout);

  test.skipIf(whyNoBubblewrap())('confines a new workspace fully where bubblewrap works', async () => {
    expect(await init(folderWith({}), PATH_WITH_BUBBLEWRAP)).toMatchObject({ confine: 'full', notes: [] });
  });

  test('says what to install where it does not', async () => {
    expect(await init(folderWith({}), folderWith({}))).toMatchObject({
      confine: 'environment',
      notes: [expect.stringContaining('bubblewrap')],
    });
  });

  test('turns nothing on for hooks that are there, and adds none to a complete workspace', async () => {
    const hook = { 'hooks/mine': '#!/bin/sh' };
    const [bare, complete] = [folderWith(hook), folderWith({ ...hook, 'config/evolve.jsonc': {} })];
    for (const root of [bare, complete]) await init(root, PATH);
    expect(parse(read(bare, 'config/evolve.jsonc'))).toMatchObject({
      confine: 'none',
      jobs: false,
      self_create: false,
    });
    expect(readdirSync(join(complete, 'hooks'))).toEqual(['mine']);
    // The rules reach other agents.
    expect(readdirSync(join(bare, 'hooks'))).not.toContain('rules');
    expect(parse(read(bare, 'config/evolve.jsonc')).hook_grants).toEqual({ web: { network: true } });
  });

  test('puts no second web beside the one in Python', async () => {
    const root = folderWith({ 'hooks/web.py': '#!/bin/sh' });
    await init(root, PATH);
    expect(['hooks', 'tests'].map((folder) => readdirSync(join(root, folder)))).toEqual([
      ['hello.py', 'web.py'],
      ['hello_test.py'],
    ]);
  });
});
