import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { describeProposedRights } from '../../src/actors/hook-edit/grants/describe-rights.js';
import { IN_OPENCODE } from '../../src/runtime/commands/answer.js';
import { acceptProposal, listProposals, rejectProposal } from '../../src/runtime/commands/review.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { alertsOf, folderWith, git, shellHook, until, writeFiles } from '../support/scratch.js';
import { startRig } from './rig.js';

afterEach(() => vi.unstubAllEnvs());

const SETTINGS = 'config/evolve.jsonc';
const MINE = '{\n  // Mine.\n  "confine": "environment", // And this.\n  "self_create": true\n}\n';
const GRANTS = { network: true, env: ['SHOP_TOKEN'] };
const hookWith = (idle) => shellHook({ discover: { stages: ['idle'] }, idle });
const SHOP = hookWith('[ "$SHOP_TOKEN" = secret ]');
const BROKEN = hookWith('exit 1');

async function start(files = {}) {
  const rig = await startRig({ [SETTINGS]: MINE, '.env': 'SHOP_TOKEN=secret\n', ...files });
  const ask = (args) => rig.use('hook_write', { hook: 'shop', grants: GRANTS, ...args });
  return Object.assign(rig, {
    ask,
    propose: async (args) => /^\/evolve review accept (\w+)$/m.exec(await ask(args))[1],
    list: () => listProposals(new Workspace(rig.root), IN_OPENCODE),
    accept: (id) => acceptProposal(new Workspace(rig.root), id, IN_OPENCODE),
    grant: () => new Workspace(rig.root).settings.hook_grants.shop,
  });
}

test('a hook that asks for a grant waits, is shown in plain words, and is installed with it', async () => {
  const rig = await start();
  const id = await rig.propose({ content: SHOP, reason: 'Count the orders' });
  expect([existsSync(join(rig.root, 'hooks/shop')), rig.read(SETTINGS)]).toEqual([false, MINE]);
  const words =
    /shop may use the network, and read SHOP_TOKEN\.\s+Careful: .*could send SHOP_TOKEN.*\/evolve review accept/s;
  const { text, json } = await rig.list();
  expect([text, alertsOf(rig.root).at(-1)]).toEqual([expect.stringMatching(words), expect.stringMatching(words)]);
  expect(json.proposals).toMatchObject([{ id, grants: GRANTS }]);

  expect((await rig.accept(id)).json).toMatchObject({ accepted: true, grants: GRANTS });
  expect([rig.read('hooks/shop'), rig.grant()]).toEqual([SHOP, GRANTS]);
  expect(rig.read(SETTINGS)).toContain(MINE.slice(0, -3));
  expect(git(rig.root, 'show', '--format=%s', '--name-only')).toBe(`Count the orders\n\n${SETTINGS}\nhooks/shop`);
  await rig.run('idle');
  await until(() => rig.workspace.probations.read('hooks/shop').probation.proven.includes('idle'));
  expect(await rig.ask({})).toBe('hooks/shop has this content and this grant already.');
});

test('a hook is asked for as it is: the owner sees all of it, and reject leaves nothing behind', async () => {
  const held = { confine: 'environment', hook_grants: { shop: { env: ['OTHER'], timeout: '1m' } } };
  const rig = await start({ 'hooks/shop': SHOP, [SETTINGS]: held });
  const cases = [{ name: 'registers', stage: 'discover', expect: { stages: 'idle' } }];
  await rejectProposal(rig.workspace, await rig.propose({ cases }), 'no');
  expect([
    JSON.parse(rig.read(SETTINGS)),
    existsSync(join(rig.root, 'tests')),
    readdirSync(join(rig.root, 'config')),
  ]).toEqual([held, false, ['evolve.jsonc']]);

  const id = await rig.propose({});
  expect((await rig.list()).text).toMatch(
    /read OTHER and SHOP_TOKEN.*it is new that it may use the network, and read SHOP_TOKEN.*= secret/s,
  );
  await rig.accept(id);
  expect(rig.grant()).toEqual({ network: true, env: ['OTHER', 'SHOP_TOKEN'], timeout: 60_000 });
});

test('what the agent may not ask for, or has asked for wrongly, is refused with the cause', async () => {
  const rig = await start({ 'hooks/shop': SHOP });
  for (const [args, cause] of [
    [{ grants: { confine: 'none' } }, /can't ask for "confine"/],
    [{ grants: { network: true, permissions: true } }, /can't ask for "permissions"/],
    [{ grants: { netwrk: true } }, /Did you mean "network"/],
    [{ grants: { env: 'SHOP_TOKEN' } }, /expected a list of variable names/],
    [{ grants: { read: ['data\nCareful: nothing'] } }, /line break/],
    [{ grants: { shop: { network: true } } }, /without the hook's name/],
    [{ grants: { read: ['$HOME/a', '~/Documents/*.pdf'] } }, /\*.pdf" has a wildcard or a variable/],
    [{ grants: { write: ['$XDG_DATA_HOME/shop'] } }, /wildcard or a variable/],
    [{ grants: {} }, /Give "content"/],
    [{ hook: 'new' }, /There is no hook "new"/],
    [{ hook: 'new', content: shellHook({ discover: '[ -n "$SHOP_TOKEN" ]' }) }, /^Refused.*must do without/s],
  ])
    expect(await rig.ask(args)).toMatch(cause);
  vi.stubEnv('EVOLVE_HOOK_GRANTS', '{}');
  expect(await rig.ask({})).toMatch(/EVOLVE_HOOK_GRANTS is set/);
  expect(rig.workspace.proposals.list()).toEqual([]);
});

const CALLS_HELPER = `${SHOP}# 1\n# 2\n# 3\n# 4\n: hooks/helper.sh\n`;

test.each([
  ['the hook has changed, even far from the edit', { 'hooks/shop': `${CALLS_HELPER}# later\n` }, /only for the text/],
  ['a file that it runs has appeared', { 'hooks/helper.sh': SHOP }, /helper\.sh would run with this grant/],
  ['the settings have a syntax error', { [SETTINGS]: '{ "confine" "environment" }' }, /can't be written/],
  ['its entry has a mistake', { [SETTINGS]: { hook_grants: { shop: { netwrk: true } } } }, /"netwrk" is unknown/],
])('neither the text nor the grant is written if %s', async (_, changes, cause) => {
  const rig = await start({ 'hooks/shop': CALLS_HELPER });
  const id = await rig.propose({ content: CALLS_HELPER.replace('\n', '\n# new\n') });
  writeFiles(rig.root, changes);
  const files = () => [rig.read('hooks/shop'), rig.read(SETTINGS)];
  const before = files();
  expect(await rig.accept(id)).toMatchObject({ hasFailed: true, text: expect.stringMatching(cause) });
  expect([files(), (await rig.list()).json.proposals.length]).toEqual([before, 1]);
});

describe('an accept that a kill has cut off', () => {
  async function cutOff(files) {
    const rig = await start();
    const id = await rig.propose({ content: SHOP });
    await rig.stop();
    await rig.workspace.proposals.markAccepting(id, GRANTS);
    writeFiles(rig.root, files);
    return Object.assign(rig, { id });
  }

  test('before the text has changed nothing, and the proposal waits', async () => {
    const rig = await cutOff({});
    expect([(await rig.list()).json.proposals.length, rig.read(SETTINGS)]).toEqual([1, MINE]);
  });

  test.each([
    ['another accept', (rig) => rig.accept(rig.id)],
    ['opencode', (rig) => startRig({}, rig.root).then(({ settled }) => settled())],
  ])('after the text is finished by %s', async (_, next) => {
    const rig = await cutOff({ 'hooks/shop': SHOP });
    await next(rig);
    expect([rig.grant(), rig.workspace.proposals.list()]).toEqual([GRANTS, []]);
    expect(rig.workspace.history.changesOf('hooks/shop')).toMatchObject([{ outcome: 'created', grants: GRANTS }]);
  });
});

test('the command, killed between the text and the grant, leaves work that the next command finishes', async () => {
  const rig = await start();
  const id = await rig.propose({ content: SHOP });
  await rig.stop();
  const killer = `const fs = require('node:fs');
    const { renameSync } = fs;
    fs.renameSync = (from, to) => to.endsWith('evolve.jsonc') ? process.kill(process.pid, 'SIGKILL') : renameSync(from, to);
    require('node:module').syncBuiltinESMExports();`;
  const env = { NODE_OPTIONS: `--require ${folderWith({ 'kill.cjs': killer })}/kill.cjs` };
  expect(await cli(rig.root, ['review', 'accept', id], { env })).toMatchObject({ signal: 'SIGKILL' });
  // This saves the wait until the dead process's locks count as stale.
  rmSync(join(rig.root, 'state/evolve/locks'), { recursive: true });
  expect((await cli(rig.root, ['review'])).stdout).toBe('No proposal waits.');
  expect([rig.read('hooks/shop'), rig.grant(), git(rig.root, 'status', '--porcelain', 'hooks', SETTINGS)]).toEqual([
    SHOP,
    GRANTS,
    '',
  ]);
});

test('a new hook that was rolled back is proposed again under its name, which no other new hook gets', async () => {
  const rig = await start({ [SETTINGS]: { self_create: true, hook_grants: { spare: { network: true } } } });
  await rig.accept(await rig.propose({ content: BROKEN }));
  await rig.run('idle', {}, 3);
  expect(existsSync(join(rig.root, 'hooks/shop'))).toBe(false);
  expect(await rig.write(SHOP, 'spare')).toMatch(/must not inherit/);
  const [, id] = /^Proposed as (\w+)/.exec(await rig.write(SHOP, 'shop'));
  expect((await rig.list()).text).toContain('shop may use the network, and read SHOP_TOKEN.');
  await rig.accept(id);
  expect([rig.read('hooks/shop'), rig.grant()]).toEqual([SHOP, GRANTS]);
});

test.each([
  ['with the edit', () => ({ content: BROKEN })],
  ['after the edit', (rig) => rig.write(BROKEN, 'shop').then(() => ({}))],
])('a rollback gives no older version a grant that came %s', async (_, edit) => {
  const rig = await start({ 'hooks/shop': SHOP });
  await rig.accept(await rig.propose(await edit(rig)));
  await rig.run('idle', {}, 3);
  expect([rig.read('hooks/shop'), rig.grant()]).toEqual([SHOP, {}]);
  expect(rig.notes).toEqual([expect.stringContaining('is taken back')]);
});

test('a rollback to the text that the owner has seen keeps its grant', async () => {
  const rig = await start({ 'hooks/shop': SHOP });
  await rig.accept(await rig.propose({}));
  await rig.accept(/^Proposed as (\w+)/.exec(await rig.write(BROKEN, 'shop'))[1]);
  await rig.run('idle', {}, 3);
  expect([rig.read('hooks/shop'), rig.grant()]).toEqual([SHOP, GRANTS]);
});

test.each([
  [{ network: true }, 'use the network', undefined],
  [{ env: ['SHOP_API_KEY'], timeout: '10m' }, 'read SHOP_API_KEY, and run for up to 10', undefined],
  [{ read: ['~/Documents'] }, 'read the files in ~/Documents', undefined],
  [{ project: 'read' }, 'read the files of the project', undefined],
  [{ project: 'write' }, 'change the files of the project', /any project/],
  [{ agents: ['*'] }, 'the sessions of every agent', /conversations/],
  [{ agents: ['build', 'plan'] }, 'the agents build and plan', /conversations/],
  [{ env: ['ANTHROPIC_API_KEY'] }, 'read ANTHROPIC_API_KEY', /provider's key/],
  [{ read: ['~/Documents'], network: true }, 'use the network, and read', /send ~\/Documents to anyone/],
  ...['~', '~/', '$HOME', '..', '~/Documents/..', 'data/link'].map((path) => [
    { read: [path] },
    path,
    /whole home folder/,
  ]),
  [{ write: ['/'] }, 'change the files in /', /whole disk/],
  ...['.env', '~/.ssh', '~/.aws/config'].map((path) => [{ read: [path] }, path, /is a secret/]),
  [{ read: ['~/.local/share/opencode'] }, 'opencode', /logins/],
  [{ write: ['/etc'] }, '/etc', /system/],
])('%j is put into words, and stressed if it is wide', (grants, words, wide) => {
  const home = folderWith({ 'workspace/config/evolve.jsonc': { confine: 'full' } });
  vi.stubEnv('HOME', home);
  mkdirSync(join(home, 'workspace/data'));
  symlinkSync(home, join(home, 'workspace/data/link'));
  const shown = describeProposedRights(new Workspace(join(home, 'workspace')), { file: 'hooks/a', grants });
  expect(shown).toMatchObject({
    rights: expect.stringContaining(words),
    wide: wide ? [expect.stringMatching(wide)] : [],
  });
});
