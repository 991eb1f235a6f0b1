import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { folderWith, HELLO, PATH, read, writeFiles } from '../support/scratch.js';

const GIVEN = { prompts: { heartbeat: 'Review.' }, now: '2026-12-23T22:53:00-10:00', timezone: 'Pacific/Honolulu' };

async function run(hook, cwd, stage, fields, before = ':') {
  const input = JSON.stringify({ ...GIVEN, ...fields });
  const command = ['-c', `${before}; exec "$0" "$1"`, join(HELLO, 'hooks', hook), stage];
  return JSON.parse((await execa('sh', command, { cwd, input, env: { PATH } })).stdout);
}
const note = (cwd, tool, args, before) => run('hello.py', cwd, 'execute_tool', { tool: `note_${tool}`, args }, before);

test.each(['नोट्स.md', 'บันทึก.md', 'cafe\u0301 (old).md', "mum's list", '🌱.md'])('%s is a name', async (name) => {
  const root = folderWith({});
  await note(root, 'write', { name, content: 'x' });
  expect(read(root, 'notes', name)).toBe('x');
});

test.each(['../a', 'a/b', '.a', '', 'a\nb', 'a\0', 'n'.repeat(300)])('%j is not', async (name) => {
  expect(await note(folderWith({}), 'write', { name, content: 'x' })).toHaveProperty('error');
});

test.each([
  ['Latin-1', Buffer.from('café', 'latin1')],
  ['UTF-16', Buffer.from('\uFEFFcafé', 'utf16le')],
  ['UTF-8 with a mark', Buffer.from('\uFEFFcafé')],
])('a note in %s is read, shown to a beat and added to', async (_, bytes) => {
  const root = folderWith({ 'notes/a.md': bytes });
  expect((await run('hello.py', root, 'heartbeat')).user).toContain('## a.md\ncafé');
  await note(root, 'write', { name: 'a.md', content: 'thé', append: true });
  expect(await note(root, 'read', { name: 'a.md' })).toEqual({ result: 'café\nthé' });
});

test('a write that fails leaves the note as it was', async () => {
  const root = folderWith({ 'notes/a.md': 'precious' });
  expect(await note(root, 'write', { name: 'a.md', content: 'x'.repeat(9000) }, 'ulimit -f 1')).toHaveProperty('error');
  expect([read(root, 'notes/a.md'), readdirSync(join(root, 'notes'))]).toEqual(['precious', ['a.md']]);
});

test('lines that are appended at once are all kept', async () => {
  const root = folderWith({});
  await Promise.all([...'abcd'].map((content) => note(root, 'write', { name: 'a.md', content, append: true })));
  expect(read(root, 'notes/a.md').split('\n').sort()).toEqual([...'abcd']);
});

test('a change is reviewed until a beat has finished, and a wake always is', async () => {
  const root = folderWith({ 'notes/a.md': 'ferns' });
  const beats = async (fields) => 'user' in (await run('hello.py', root, 'heartbeat', fields));
  const answered = (fields) => run('hello.py', root, 'observe_message', { answer: 'Done.', calls: [], ...fields });
  await answered({ session: {} });
  await answered({ session: { heartbeat: true }, answer: '' });
  expect(await beats()).toBe(true);
  await answered({ session: { heartbeat: true } });
  expect([await beats(), await beats({ note: 'look' })]).toEqual([false, true]);
  writeFiles(root, { 'notes/a.md': 'moss' });
  expect(await beats()).toBe(true);
});
