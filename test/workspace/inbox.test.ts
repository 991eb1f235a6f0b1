import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { newsOf } from '../../src/actors/delivery/news.js';
import { Toasts } from '../../src/actors/delivery/toasts.js';
import { Deliveries } from '../../src/workspace/inbox/deliveries.js';
import { Inbox, LONGEST_REPORT, MOST_REPORTS } from '../../src/workspace/inbox/inbox.js';
import { InboxFile } from '../../src/workspace/inbox/inbox-file.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from '../support/cli.js';
import { FORMS } from '../support/forms.js';
import { folderWith, writeFiles } from '../support/scratch.js';

const FILE = 'state/evolve/inbox.json';
const HOUR = 3_600_000;
const newRoot = (reports) => folderWith({ 'prompts/chat.md': '', ...(reports && { [FILE]: { version: 1, reports } }) });
const entry = (id, more) => ({ id, time: '2026-01-02T03:04:05.000Z', kind: 'report', message: id, ...more });

/** As one more process sees the workspace. */
function open(root) {
  const { store, locks } = new Workspace(root);
  const file = new InboxFile(store, locks);
  const inbox = new Inbox(file);
  const messages = () => file.read().reports.map(({ message }) => message);
  return {
    inbox,
    deliveries: new Deliveries(file),
    messages,
    add: (message) => inbox.add({ kind: 'report', message }),
  };
}

function later(by) {
  const now = Date.now() + by;
  vi.spyOn(Date, 'now').mockReturnValue(now);
}
afterEach(() => vi.restoreAllMocks());

describe('the inbox', () => {
  test('loses nothing, and tells one chat only, when several write at once', async () => {
    const root = newRoot();
    const all = [open(root), open(root), open(root)];
    await Promise.all(all.flatMap(({ add }, n) => [0, 1, 2].map((m) => add(`${n}${m}`))));
    expect(all[0].messages().sort()).toEqual(['00', '01', '02', '10', '11', '12', '20', '21', '22']);
    const told = await Promise.all(all.map(({ inbox }, n) => inbox.takeUntold(`chat ${n}`)));
    expect(told.map(({ length }) => length).sort()).toEqual([0, 0, 9]);
    expect(all[1].inbox.unread()).toHaveLength(9);
  });

  test('drops what has arrived before what has not, and counts the unread', async () => {
    const reports = Array.from({ length: MOST_REPORTS }, (_, n) => entry(`r${n}`));
    reports[3] = entry('read, not delivered', { read: true, hooks: [{ file: 'a', taken: false }] });
    reports[5].read = true;
    const root = newRoot(reports);
    const { add, messages } = open(root);
    await add('one');
    expect(messages().slice(0, 6)).toEqual(['r0', 'r1', 'r2', 'read, not delivered', 'r4', 'r6']);
    await add('two');
    expect([messages().length, messages()[0], messages().at(-1)]).toEqual([MOST_REPORTS, 'r1', 'two']);
    expect((await cli(root, ['inbox'])).stdout).toContain('1 older unread report was dropped');
    expect((await cli(root, ['inbox'])).stdout).toContain('No unread reports');
  });

  test('cuts a long message, and leaves no half of a character', async () => {
    const { add, messages } = open(newRoot());
    await add(`x${'😀'.repeat(LONGEST_REPORT)}y`);
    expect(messages()[0].length).toBeLessThan(LONGEST_REPORT + 100);
    expect(messages()[0].isWellFormed()).toBe(true);
  });

  test.each(FORMS)('is read as %s', (_, encode) => {
    const text = JSON.stringify({ version: 1, reports: [entry('café')] }, null, 2);
    expect(open(writeFiles(newRoot(), { [FILE]: encode(text) })).messages()).toEqual(['café']);
  });
});

describe('an alert', () => {
  test('is sent once by all processes, and again for another instance or after it was cleared', async () => {
    const root = newRoot();
    const everywhere = (alert) => Promise.all([open(root), open(root)].map(({ inbox }) => inbox.alert(alert)));
    await everywhere({ topic: 'beats', instance: null, message: 'never raised' });
    for (const [instance, message] of [
      ['', 'down'],
      ['', 'still down'],
      [null, 'up'],
      [null, 'still up'],
      ['', 'down again'],
      ['other', 'another'],
    ]) {
      await everywhere({ topic: 'beats', instance, message });
    }
    expect(open(root).messages()).toEqual(['down', 'up', 'down again', 'another']);
  });

  test('keeps its order when nobody waits for it', async () => {
    const { inbox, messages } = open(newRoot());
    await Promise.all(['', null, ''].map((instance, n) => inbox.alert({ topic: 't', instance, message: `${n}` })));
    expect(messages()).toEqual(['0', '1', '2']);
  });

  test('that lapses is sent again only after a quiet day', async () => {
    const { inbox, messages } = open(newRoot());
    for (const hours of [0, 20, 20, 25]) {
      later(hours * HOUR);
      await inbox.alert({ topic: 'commit', instance: '', message: `${hours}`, lapses: true });
    }
    expect(messages()).toEqual(['0', '25']);
  });
});

test('each hook is owed what it has not taken, and a new one what nobody has', async () => {
  const root = newRoot([entry('old', { read: true }), entry('a')]);
  const owed = (...files) =>
    open(root)
      .deliveries.queues(files.map((file) => ({ file: file.split('@')[0], version: file })))
      .map(({ file, ids, failures }) => `${file} ${ids} ${failures}`);
  const attempt = (file) => ({ file, version: file, ids: ['a'], number: 1, wait: 5000 });
  const { deliveries, inbox } = open(root);

  await deliveries.book(attempt('mail'), ['mail', 'phone']);
  await inbox.markRead(['a'], 0);
  expect(owed('mail', 'mail@2', 'phone', 'renamed')).toEqual(['mail a 1', 'mail a 0', 'phone a 0', 'renamed a 0']);
  await deliveries.settle(attempt('mail'));
  expect(owed('mail', 'phone', 'added')).toEqual(['phone a 0']);
});

test('a flood makes one toast and a short briefing', () => {
  const shown = [];
  const toasts = new Toasts((...toast) => shown.push(toast));
  const fresh = (id, more) => entry(id, { time: new Date().toISOString(), ...more });
  const entries = [
    entry('from before'),
    fresh('broken', { kind: 'alert' }),
    fresh('fine', { kind: 'alert', isOver: true }),
  ];
  toasts.alert('broken');
  toasts.update(entries);
  entries.push(...Array.from({ length: 50 }, (_, n) => fresh(`r${n}`)));
  toasts.update(entries);
  expect(shown).toEqual([
    ['broken', 'error'],
    ['fine', 'info'],
    [expect.stringContaining('50 new reports'), 'info'],
  ]);
  expect(newsOf(entries)[0].split('\n').slice(10)).toEqual([
    expect.stringContaining('r49'),
    expect.stringContaining('43 older'),
  ]);
});

describe('`inbox`', () => {
  test('shows a report as text, and then no more', async () => {
    const message = 'a\u001b]0;title\u0007\u009b2J\u202eb\rc\r\n2026-01-01 00:00  alert';
    const root = writeFiles(newRoot([entry('1', { message })]), { 'config/evolve.jsonc': { timezone: 'Asia/Tokyo' } });
    const json = (await cli(root, ['inbox', '--keep', '--json'])).stdout;
    expect(json).toMatch(/^[ -~\n]*$/);
    expect(JSON.parse(json)).toEqual({ reports: [entry('1', { message, read: false })], dropped: 0 });
    expect((await cli(root, ['inbox'])).stdout).toBe(
      '2026-01-02 12:04  report\n  a�]0;title��2J�b�c\n  2026-01-01 00:00  alert',
    );
    expect((await cli(root, ['inbox'])).stdout).toContain('No unread reports');
    expect((await cli(root, ['inbox', '--all'])).stdout).toContain('title');
  });

  test('writes nothing in a workspace without reports', async () => {
    const root = newRoot();
    expect((await cli(root, ['inbox'])).stdout).toBe('No reports.');
    expect(readdirSync(root)).toEqual(['prompts']);
  });

  test.each(['{"version": 1, "repo', '{"version": 2, "reports": []}'])('keeps %s aside, and says so', async (text) => {
    const root = writeFiles(newRoot(), { [FILE]: text });
    expect((await cli(root, ['inbox'])).stderr).toContain('inbox.json is corrupt');
    expect(readdirSync(join(root, 'state/evolve'))).toEqual([expect.stringContaining('inbox.json.corrupt-')]);
  });
});
