import { cpSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { readLastGood } from '../../src/hooks/discovery/last-good.js';
import { readCases } from '../../src/workspace/editable/cases.js';
import { Deliveries } from '../../src/workspace/inbox/deliveries.js';
import { toLedger } from '../../src/workspace/records/stored-ledger.js';
import { grantOf } from '../../src/workspace/settings/grants.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PACKAGE, readJson, scratchFolder } from '../support/scratch.js';

// The release at 3a4fc30 wrote this workspace on opencode 1: a starter, after `add` of each ready-made hook. The paths
// in it were replaced, and its `.git`, `.env`, `node_modules` and `__pycache__` were left out.
const FIXTURE = join(PACKAGE, 'test/fixtures/format-3');

/** The fields of a file of the fixture, without its version. */
function stored(name) {
  const { version: _, ...fields } = readJson(FIXTURE, 'state/evolve', name);
  return fields;
}
const keysIn = (folder) => readdirSync(join(FIXTURE, 'state/evolve', folder)).map((name) => name.slice(0, -5));
const allIn = (folder) => keysIn(folder).map((key) => stored(`${folder}/${key}.json`));

let workspace;
let alerts;

beforeEach(() => {
  workspace = new Workspace(scratchFolder());
  cpSync(FIXTURE, workspace.root, { recursive: true });
  alerts = [];
  workspace.log.subscribe(({ alert, message }) => alert && alerts.push(message));
});

// A record that can't be read raises an alert. The only one that is due is that of the hold.
afterEach(() => expect(alerts.filter((message) => message !== stored('holds/pause.json').reason)).toEqual([]));

test('the settings, hooks and cases of 3a4fc30 open whole', () => {
  const { settings, problems } = workspace.settingsReading();
  expect(problems).toEqual([]);
  expect(['web.py', 'ntfy.py', 'webhook.py', 'claude-code.py'].map((file) => grantOf(settings, file))).toMatchObject([
    { network: true },
    { network: true, env: ['NTFY_URL'] },
    { network: true, env: ['WEBHOOK_URL'] },
    { confine: 'none', permissions: true, timeout: 600_000 },
  ]);
  for (const file of readdirSync(join(FIXTURE, 'hooks'))) {
    expect(statSync(join(FIXTURE, 'hooks', file)).mode & 0o100).toBe(0o100);
    expect(readLastGood(workspace.store, file)).toMatchObject(stored(`registrations/${file}.json`).discover);
  }
  const withCases = ['no-admin.py', 'ntfy.py', 'webhook.py', 'claude-code.py'];
  expect(withCases.flatMap((file) => readCases(workspace.root, file))).toHaveLength(9);
});

test('its ledger, hold, jobs and history open whole', async () => {
  const state = readJson(FIXTURE, 'state/evolve.json');
  const { version: _, root: __, ...counters } = state.evolve;
  expect(toLedger(workspace.state.read())).toMatchObject({ ...counters, session: state.heartbeat_session, count: 1 });
  expect(workspace.steering.read().pause).toEqual(stored('holds/pause.json'));
  expect(await workspace.jobs.list()).toMatchObject({
    jobs: [{ name: 'morning' }, { name: 'status', watch: { tool: 'web_page' } }, { name: 'timesheet', remind: true }],
    problems: [],
  });
  expect(keysIn('jobs').map((name) => workspace.jobRecords.at(name).read())).toMatchObject(allIn('jobs'));
  expect(workspace.history.runs()).toMatchObject(allIn('history/runs'));
  expect(workspace.history.changes()).toMatchObject(allIn('history/changes'));
  expect(keysIn('sessions').map((id) => workspace.records.read(id))).toMatchObject(allIn('sessions'));
});

test('its proposal, probations and samples open whole', () => {
  expect(workspace.proposals.list()).toMatchObject([{ id: keysIn('proposals')[0], ...allIn('proposals')[0] }]);
  expect(['hooks/no-admin.py', 'prompts/preamble.md'].map((file) => workspace.probations.read(file))).toMatchObject(
    allIn('probation'),
  );
  for (const stage of ['deliver', 'execute_tool', 'heartbeat', 'mutate_request', 'observe_message', 'tool_before']) {
    for (const file of keysIn(`samples/${stage}`))
      expect(workspace.samples.of(file, stage)).toMatchObject(stored(`samples/${stage}/${file}.json`).samples);
  }
});

test('its inbox opens whole, and each hook is owed only the reports that it has not taken', () => {
  const inbox = stored('inbox.json');
  expect(workspace.inbox.file.read()).toMatchObject(inbox);
  const hooks = ['ntfy.py', 'webhook.py'].map((file) => ({ file, version: 'any' }));
  expect(new Deliveries(workspace.inbox.file).queues(hooks)).toMatchObject([
    { file: 'webhook.py', ids: inbox.reports.slice(-3).map(({ id }) => id) },
  ]);
});
