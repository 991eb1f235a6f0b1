import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readLastGood } from '../../src/hooks/discovery/last-good.js';
import { readLearned } from '../../src/hooks/discovery/learned.js';
import { toLedger } from '../../src/workspace/records/stored-ledger.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PACKAGE, readJson, scratchFolder } from '../support/scratch.js';

// The release at e40a190 wrote this workspace on opencode 1. Only the paths in it were replaced.
const FIXTURE = join(PACKAGE, 'test/fixtures/format-2');

/** The fields of a file of the fixture, without its version. */
function stored(name) {
  const { version: _, ...fields } = readJson(FIXTURE, 'state/evolve', name);
  return fields;
}
const keysIn = (folder) => readdirSync(join(FIXTURE, 'state/evolve', folder)).map((name) => name.slice(0, -5));

test('everything that the last release stored opens whole', async () => {
  const root = scratchFolder();
  cpSync(FIXTURE, root, { recursive: true });
  const workspace = new Workspace(root);
  const alerts = [];
  workspace.log.subscribe(({ alert, message }) => alert && alerts.push(message));

  const state = readJson(FIXTURE, 'state/evolve.json');
  const { version: _, ...counters } = state.evolve;
  expect(workspace.state.read().model).toEqual(state.model);
  expect(toLedger(workspace.state.read())).toMatchObject({ ...counters, session: state.heartbeat_session, count: 1 });
  expect(workspace.steering.read()).toMatchObject({
    pause: {},
    every: 7_200_000,
    wakes: stored('steering.json').wakes,
  });
  expect(workspace.inbox.file.read()).toMatchObject(stored('inbox.json'));
  expect(keysIn('sessions').map((id) => workspace.records.read(id))).toMatchObject(
    keysIn('sessions').map((id) => stored(`sessions/${id}.json`)),
  );
  expect(workspace.notifications.since(0, 'other')).toEqual({ entries: [{ note: 'pinged' }], cursor: 1 });
  expect(workspace.probations.read('hooks/h.py')).toMatchObject(stored('probation/h.py.json'));
  const [proposal] = keysIn('proposals');
  expect(workspace.proposals.list()).toMatchObject([{ id: proposal, ...stored(`proposals/${proposal}.json`) }]);
  const verdict = stored(`verdicts/${keysIn('verdicts')[0]}.json`);
  expect(await workspace.verdicts.take(verdict.session)).toEqual([verdict.text]);
  for (const stage of ['execute_tool', 'heartbeat', 'tool_before'])
    expect(workspace.samples.of('h.py', stage)).toMatchObject(stored(`samples/${stage}/h.py.json`).samples);
  expect(readLastGood(workspace.store, 'h.py')).toMatchObject(stored('registrations/h.py.json').discover);
  const { signature, slips } = stored('habits/h.py.json');
  expect(Object.values(readLearned(workspace.store, { file: 'h.py', signature }))).toContainEqual(slips);

  // The owner has been told that `.env` is left out, and is not told again.
  cpSync(join(root, 'prompts/a.md'), join(root, '.env'));
  await workspace.repository.commit('first');
  expect(alerts).toEqual([]);
});
