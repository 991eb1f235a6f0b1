import { afterEach, expect, test, vi } from 'vitest';
import { runSlashCommand } from '../../src/runtime/commands/slash-command.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith, writeFiles } from '../support/scratch.js';

const newWorkspace = () => folderWith({ 'config/evolve.jsonc': { heartbeat_ms: '1h', jobs: true, timezone: 'UTC' } });

async function slash(root, typed) {
  const shown = [];
  await runSlashCommand({ root, directory: root, typed }, async (text) => void shown.push(text));
  expect(shown).toHaveLength(1);
  return shown[0];
}

afterEach(() => vi.restoreAllMocks());

test.each([
  ['', /^Workspace: .*\nRunning: no/],
  ['  Status\n', /^Workspace: /],
  ['--json', /^\{\n {2}"workspace"/],
  ['pause "until monday"', /^Paused until \d{4}-\d\d-\d\dT00:00/],
  ['pause “2 h”', /^Paused until \d/],
  ['pause', /^Paused until `\/evolve resume`/],
  ['pause whenever', /whenever/],
  ['pause whenever --json', /^\{\n {2}"error": ".*whenever/],
  ['history —since 2d', /^Nothing has happened yet/],
  ['history 123', /`\/evolve history` lists the ids/],
  ['review', /^No proposal waits/],
  ["review reject 1234abcd don't", /1234abcd/],
  ['review accept', /missing required argument 'id'/],
  ['revert nothing', /is no hook or prompt/],
  ['beat', /No opencode is running/],
  ['help', /^Usage: \/evolve .*review.*The other commands need a shell/s],
  ['inbox --help', /^Usage: \/evolve inbox .*--keep/s],
  ['statsu', /Did you mean status/],
  ['init', /unknown command 'init'/],
  ['status --workspace /', /unknown option '--workspace'/],
  ['\u001b[2J', /unknown command '�\[2j'/],
])('/evolve %j answers, and neither prints nor ends the process', async (typed, answer) => {
  const spies = [vi.spyOn(process.stdout, 'write'), vi.spyOn(process.stderr, 'write'), vi.spyOn(process, 'exit')];
  expect(await slash(newWorkspace(), typed)).toMatch(answer);
  expect([...spies.flatMap(({ mock }) => mock.calls), process.exitCode]).toEqual([undefined]);
});

test('jobs are listed without columns, which a phone would break', async () => {
  const root = writeFiles(newWorkspace(), { 'jobs/tea.md': '---\nwhen: every day at 17:00\n---\nMake tea.\n' });
  expect(await slash(root, 'jobs')).toMatch(/^tea \(job, every day at 17:00\)\n {2}Next: .* 17:00\. Last: none yet/);
});

test('reports stay unread if they could not be shown', async () => {
  const root = newWorkspace();
  await new Workspace(root).inbox.add({ kind: 'report', message: 'The backup is done.' });
  const failing = runSlashCommand({ root, directory: root, typed: 'inbox' }, () => Promise.reject(new Error('gone')));
  await expect(failing).rejects.toThrow('gone');
  expect(await slash(root, 'inbox')).toContain('The backup is done.');
  expect(await slash(root, 'inbox')).toContain('No unread reports');
});
