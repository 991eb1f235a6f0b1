import { existsSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import * as z from 'zod';
import { isPaused } from '../../src/machines/heartbeat/steering.js';
import { GitError } from '../../src/workspace/git/run-git.js';
import { toLedger } from '../../src/workspace/records/stored-ledger.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { alertsOf, folderWith, PACKAGE, read, readJson, until, writeFiles } from '../support/scratch.js';

const STEERING = 'state/evolve/steering.json';
const STATE = 'state/evolve.json';
const GOOD = readJson(PACKAGE, 'test/fixtures/format-2', STATE);
const BUDGET = { 'config/evolve.jsonc': { heartbeat_daily_tokens: 100, timezone: 'Asia/Kathmandu' } };
const open = (files = {}) => new Workspace(folderWith({ 'hooks/.keep': '', ...files }));
const withCounters = (changes) => ({ ...GOOD, evolve: { ...GOOD.evolve, ...changes } });

/** As a process that has just started finds it. */
function isHeld(root) {
  const { state, steering } = new Workspace(root);
  state.read();
  return isPaused(steering.read(), Date.now());
}
afterEach(() => vi.restoreAllMocks());

describe('a stored record', () => {
  const schema = z.object({ n: z.number() });

  test('is migrated through each version, and written in the newest', async () => {
    const { root, store } = open({ 'state/evolve/r.json': { version: 1, text: '4' } });
    const migrations = { 1: ({ text }) => ({ half: Number(text) }), 2: ({ half }) => ({ n: half * 2 }) };
    await store.record('r.json', { version: 3, schema, migrations }).update(({ n }) => ({ n: n + 1 }));
    expect(readJson(root, 'state/evolve/r.json')).toEqual({ version: 3, n: 9 });
  });

  test('with a lock loses no update, and a cached one sees those of others', async () => {
    const { root } = open();
    const kind = { version: 1, schema, lock: 'r', cached: true };
    const records = [1, 2, 3].map(() => new Workspace(root).store.record('r.json', kind));
    expect(records[0].read()).toBeUndefined();
    await Promise.all([...records, ...records].map((each) => each.update(({ n } = { n: 0 }) => ({ n: n + 1 }))));
    expect(records.map((each) => each.read())).toEqual(Array(3).fill({ n: 6 }));
  });

  test('takes any key', async () => {
    const folder = open().store.folder('f', { version: 1, schema });
    const keys = ['../up', '100%', 'a%2Fb', 'a/b'];
    for (const key of keys) await folder.at(key).write({ n: 1 });
    expect(folder.keys().sort()).toEqual(keys);
  });
});

describe('damaged steering', () => {
  test.each([
    '',
    '{"version": 1, "pause": {',
    '\0\0\0\0',
    'null',
    '[]',
    '{}',
    '{"version": 7, "pause": {}}',
    '{"version": 1, "pause": true}',
    '{"version": 1, "pause": {"until": "monday"}}',
  ])('%j holds the beats in every process, whatever the agent sets', async (text) => {
    const { root, steering } = open({ [STEERING]: text });
    expect([isHeld(root), isHeld(root)]).toEqual([true, true]);
    await steering.update((now) => ({ ...now, every: 5000, pause: undefined }));
    expect(isHeld(root)).toBe(true);
    expect(alertsOf(root)[0]).toMatch(/opencode-evolve resume.*steering.json is corrupt/);
    const aside = readdirSync(join(root, 'state/evolve')).filter((name) => name.includes('.corrupt-'));
    expect(aside.map((name) => read(root, 'state/evolve', name))).toEqual([text]);
  });

  test('keeps the wakes that can be read, and `resume` goes on', async () => {
    const wakes = [{ id: 'a', at: 5, note: 'good' }];
    const { root, steering } = open({ [STEERING]: { version: 1, wakes: [{ id: 'b' }, ...wakes] } });
    expect((await cli(root, ['resume'])).stdout).toContain('Resumed.');
    expect([isHeld(root), steering.read().wakes]).toEqual([false, wakes]);
  });

  test('holds though the hold is damaged too', () => {
    expect(isHeld(open({ 'state/evolve/holds/pause.json': '{' }).root)).toBe(true);
  });

  test('stays in place where no hold can be written', () => {
    const { root, steering } = open({ [STEERING]: '{', 'state/evolve/holds/pause.json/x': '' });
    expect(() => steering.read()).toThrow();
    expect(read(root, STEERING)).toBe('{');
  });
});

describe('damaged state', () => {
  test.each([
    ['half a file', '{"heartbeat_count": '],
    ['no object', '7'],
    ['counters that are no object', { ...GOOD, evolve: 'x' }],
    ['counters of another version', withCounters({ version: 9 })],
    ['wrong tokens', withCounters({ dayTokens: -1 })],
    ['no tokens', withCounters({ dayTokens: undefined })],
    ['a wrong cost', withCounters({ dayCost: 'much' })],
    ['a day that is none', withCounters({ day: 'today' })],
    ['a wrong day', withCounters({ day: 5 })],
  ])('%s holds the beats under a budget only, until `resume`', async (_, content) => {
    expect(isHeld(open({ [STATE]: content }).root)).toBe(false);
    const { root, state, steering } = open({ ...BUDGET, [STATE]: content });
    await state.update({ heartbeat_count: 1 });
    await steering.pause(1);
    expect(isHeld(root)).toBe(true);
    expect(alertsOf(root)[0]).toMatch(/opencode-evolve resume.*evolve.json is corrupt/);
    await steering.resume();
    expect(isHeld(root)).toBe(false);
  });

  test('holds them for a budget that only the process that beat last had', async () => {
    const { root, beatingProcess } = open({ [STATE]: '{' });
    vi.stubEnv('EVOLVE_HEARTBEAT_DAILY_COST', '2');
    await beatingProcess.announce().finally(() => vi.unstubAllEnvs());
    expect(isHeld(root)).toBe(true);
  });

  test("holds them until the owner's midnight", () => {
    const now = vi.spyOn(Date, 'now').mockReturnValue(Date.parse('2027-01-05T10:07+05:45'));
    const { root } = open({ ...BUDGET, [STATE]: '{' });
    const heldAt = (time) => now.mockReturnValue(Date.parse(`2027-01-${time}+05:45`)) && isHeld(root);
    expect(['05T10:07', '05T23:59', '06T00:00'].map(heldAt)).toEqual([true, true, false]);
  });

  test.each([
    ['model', { ...GOOD, model: 'a/b' }, {}],
    ['model', { ...GOOD, model: { providerID: 1 } }, {}],
    ['heartbeat_count', { ...GOOD, heartbeat_count: '3' }, { count: 0 }],
    ['heartbeat_time', { ...GOOD, heartbeat_time: 'soon' }, { lastBeat: null }],
    ['heartbeat_session', { ...GOOD, heartbeat_session: [] }, { session: null }],
    ['evolve.failures', withCounters({ failures: null }), {}],
    ['evolve.recent.0', withCounters({ recent: [{ time: 1 }, ...GOOD.evolve.recent] }), {}],
    ['evolve.price', withCounters({ price: { input: 1 } }), {}],
  ])('a wrong %s costs only that field', async (field, content, lost) => {
    const { root, state } = open({ ...BUDGET, [STATE]: { ...content, theirs: 1 } });
    await state.update({ ours: 2 });
    expect(toLedger(state.read())).toEqual({ ...toLedger(GOOD), ...lost });
    expect([readJson(root, STATE).theirs, isHeld(root)]).toEqual([1, false]);
    expect(alertsOf(root)).toEqual([expect.stringContaining(field)]);
  });
});

describe('a storage fault', () => {
  const failure = (fields) => Object.assign(new Error('it failed'), fields);
  function thrownBy(work) {
    try {
      work();
    } catch (error) {
      return error;
    }
  }
  function told(errorIn) {
    const { root, log } = open();
    log.trouble('work', errorIn(root));
    return alertsOf(root)[0];
  }

  test.each([
    ["a provider's quota", () => new Error('Quota exceeded for model x')],
    ["a provider's words", () => 'ENOSPC: No space left on device, EROFS, insufficient permission'],
    ["a provider's code", () => failure({ code: 'EDQUOT' })],
    ['a refused connection', () => failure({ code: 'EACCES', syscall: 'connect' })],
    ['a hook that may not run', (root) => failure({ code: 'EACCES', syscall: 'spawn x', path: `${root}/hooks/x` })],
    ['one unreadable file', (root) => failure({ code: 'EACCES', syscall: 'open', path: `${root}/hooks/x` })],
    ['another full disk', (root) => failure({ code: 'ENOSPC', syscall: 'mkdir', path: `${root}-other/x` })],
    ["a file's name in git's error", (root) => new GitError("error: invalid path 'Quota exceeded'", root)],
    ['a missing file', (root) => thrownBy(() => readFileSync(join(root, 'ENOSPC')))],
  ])('is not %s', (_, errorIn) => expect(told(errorIn)).toMatch(/^Could not work: /));

  test.each([
    ['is full', (root) => failure({ code: 'EDQUOT', syscall: 'open', path: `${root}/state/x` })],
    ['is full', () => new Error('no', { cause: failure({ code: 'ENOSPC', syscall: 'write' }) })],
    ['is full', (root) => new GitError('fatal: unable to write loose object file: No space left on device', root)],
    ['is read-only', (root) => failure({ code: 'EROFS', syscall: 'mkdir', path: `${root}/state` })],
  ])('is known by its code and source: %s', (fault, errorIn) => expect(told(errorIn)).toContain(fault));
});

test("a killed command's request and answer are cleared away, and a living one's stay", async () => {
  const { root, steering } = open();
  const withdraw = await steering.request('living');
  const answer = { beat: { time: 1, outcome: 'ok' }, session: null, answer: null };
  await steering.answer(['living'], answer);
  const lock = join(root, 'state/evolve/locks/beat-killed.lock');
  mkdirSync(lock);
  utimesSync(lock, 1, 1);
  writeFiles(root, { 'state/evolve/answers/killed.json': { version: 1, ...answer } });
  writeFileSync(join(root, 'state/evolve/answers/interrupted.json'), '');

  steering.signature();
  await until(() => readdirSync(join(root, 'state/evolve/answers')).length === 1);
  expect([existsSync(lock), steering.read().requests, steering.answerTo('living')]).toEqual([
    false,
    ['living'],
    answer,
  ]);
  await withdraw();
});

test("`status` says that beats are held while the steering can't be read at all", async () => {
  const { root } = open({ [`${STEERING}/folder`]: '' });
  expect((await cli(root, ['status'])).stdout).toMatch(/Next beat +Beats are held until .*steering.json/);
});
