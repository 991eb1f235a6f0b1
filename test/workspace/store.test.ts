import { appendFileSync, cpSync, existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readLastGood } from '../../src/hooks/discovery/last-good.js';
import { lastAddress } from '../../src/inspector/addresses.js';
import { limits } from '../../src/support/limits.js';
import { toLedger } from '../../src/workspace/records/stored-ledger.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { FORMS } from '../support/forms.js';
import { alertsOf, folderWith, logOf, PACKAGE, read, readJson } from '../support/scratch.js';

const open = (files = {}) => new Workspace(folderWith({ 'hooks/.keep': '', ...files }));

describe('state', () => {
  test('keeps unknown keys, and loses no update among several writers', async () => {
    const { root } = open({ 'state/evolve.json': { theirs: { a: 1 } } });
    await Promise.all([1, 2, 3, 4].map((n) => new Workspace(root).state.update({ [`key${n}`]: n })));
    expect(readJson(root, 'state/evolve.json')).toEqual({ theirs: { a: 1 }, key1: 1, key2: 2, key3: 3, key4: 4 });
  });

  test.each(['{"heartbeat_count": ', '', '[]', '{"evolve": {"version": 99}}'])(
    'sets %j aside, and reports it',
    async (text) => {
      const { root, state } = open({ 'state/evolve.json': text });
      await state.update({ heartbeat_count: 1 });
      const aside = readdirSync(join(root, 'state')).find((name) => name.includes('.corrupt-'));
      expect(read(root, 'state', aside)).toBe(text);
      expect(alertsOf(root)).toEqual([expect.stringContaining(aside)]);
      expect(state.read()).toEqual({ heartbeat_count: 1 });
    },
  );
});

test('everything stored in format 1 opens whole', () => {
  const workspace = open();
  cpSync(join(PACKAGE, 'test/fixtures/format-1'), workspace.root, { recursive: true });
  expect(toLedger(workspace.state.read())).toMatchObject({
    session: 'ses_beat',
    count: 3,
    tokens: 900,
    recent: [{ outcome: 'ok' }],
  });
  expect(workspace.records.read('ses_chat')).toMatchObject({
    prompts: { evolve: 'frozen', build: null },
    notes: ['a note'],
    continues: 2,
  });
  expect(workspace.notifications.since(0, 'ses_chat')).toEqual({ entries: [{ note: 'a.md' }], cursor: 1 });
  expect(workspace.probations.read('a.sh').probation.strikes).toEqual({ idle: 1 });
  expect(readLastGood(workspace.store, 'a.sh')).toEqual({ name: 'a', test: 'a_test.sh' });
  expect(lastAddress(workspace.store)).toMatchObject({ port: 4100 });
});

describe('prompts', () => {
  test.each(FORMS)('%s reads like the clean form', (_, save) => {
    expect(open({ 'prompts/a.md': save('Café\nau lait\n'), 'prompts/b.txt': '' }).prompts()).toEqual({
      a: 'Café\nau lait\n',
    });
  });

  test('a legacy code page is reported once', () => {
    const workspace = open({ 'prompts/a.md': Buffer.from('Caf\xe9', 'latin1') });
    expect([workspace.prompts(), workspace.prompts()]).toEqual(Array(2).fill({ a: 'Caf\uFFFD' }));
    expect(alertsOf(workspace.root)).toEqual([expect.stringMatching(/prompts\/a.md: line 1 .*UTF-8/)]);
  });
});

describe('notifications', () => {
  test('reach everyone but the sender, in order, and only the latest are kept', async () => {
    const old = Array.from({ length: limits.notifications }, (_, n) => [
      `state/evolve/notifications/${n + 1}.json`,
      { version: 1, entries: [n + 1] },
    ]);
    const { notifications } = open(Object.fromEntries(old));
    await notifications.post(['new'], 'sender');
    expect(notifications.since(999, 'other').entries).toEqual([1000, 'new']);
    expect(notifications.since(999, 'sender').entries).toEqual([1000]);
    expect(notifications.since(0, 'other').entries.slice(0, 1)).toEqual([2]);
    await expect(notifications.post(['x'.repeat(limits.notification)])).rejects.toThrow('256 KiB');
  });
});

describe('the log', () => {
  test('is rotated at its cap', () => {
    const { root, log } = open();
    log.write({ level: 'info', message: 'first' });
    appendFileSync(join(root, 'state/evolve/log.jsonl'), ' '.repeat(limits.logFile));
    log.write({ level: 'info', message: 'x'.repeat(1e6) });
    expect(statSync(join(root, 'state/evolve/log.1.jsonl')).size).toBeGreaterThan(limits.logFile);
    expect(logOf(root).map(({ message }) => message.length < 5000)).toEqual([true]);
  });

  test('does not bring a deleted workspace back, and says so once', async () => {
    const { root, log, state } = open();
    const alerts = [];
    log.subscribe(({ alert, message }) => alert && alerts.push(message));
    rmSync(root, { recursive: true });
    log.write({ level: 'info' });
    await state.update({ heartbeat_count: 1 }).catch((error) => log.trouble('save', error));
    expect(alerts).toEqual([expect.stringContaining('it is gone')]);
    expect(existsSync(root)).toBe(false);
  });
});
