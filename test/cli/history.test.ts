import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { limits } from '../../src/support/limits.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { startRig } from '../runtime/rig.js';
import { cli } from '../support/cli.js';
import { folderWith, read, shellHook, subjects, writeFiles } from '../support/scratch.js';

const DAY = 86_400_000;
const hookWith = (idle) => shellHook({ discover: { stages: ['idle'] }, idle });
const json = async (root, ...args) => JSON.parse((await cli(root, [...args, '--json'])).stdout);

test.each([true, false])(
  'with git_commit %s, history is one timeline, and shows each entry in full',
  async (git_commit) => {
    const rig = await startRig({ 'hooks/h': hookWith('true'), 'config/evolve.jsonc': { git_commit } });
    const { root, workspace } = rig;
    await workspace.history.addRun({ kind: 'beat', time: Date.now() - 8 * DAY, outcome: 'failed', reason: 'Long ago' });
    await rig.use('hook_write', { hook: 'h', content: hookWith('exit 1'), reason: 'Stop early' });
    await rig.run('idle', {}, 3);
    const answer = `\x1b[2J${'word '.repeat(100)}the end`;
    await workspace.history.addRun({
      kind: 'job',
      job: 'tidy',
      time: Date.now(),
      outcome: 'ok',
      tokens: 1200,
      cost: 0.25,
      answer,
    });
    writeFiles(root, { 'config/evolve.jsonc': { git_commit, self_edit: 'propose' } });
    const [, id] = /as (\w+)/.exec(
      await rig.use('hook_write', { hook: 'h', content: hookWith(':'), reason: 'Be shorter' }),
    );
    await cli(root, ['review', 'reject', id, 'no need']);

    const entries = (await json(root, 'history')).entries.filter(({ reason }) => reason !== 'initial');
    expect(entries).toMatchObject([
      { kind: 'edit', file: 'hooks/h', reason: 'Stop early' },
      { kind: 'rollback', undone: ['Stop early'] },
      { kind: 'job', job: 'tidy', cost: 0.25, answer },
      { kind: 'proposal', id, outcome: 'rejected', reason: 'Be shorter' },
    ]);
    const { stdout } = await cli(root, ['history', '--since', '9d']);
    expect(stdout).toMatch(
      /Long ago.*Stop early.*rollback hooks\/h.*job tidy: ok, 1,200 tokens, \$0.25.*rejected it: no need/s,
    );
    expect(stdout).not.toContain('\x1b');
    expect((await cli(root, ['history', entries[0].id])).stdout).toMatch(/Stop early.*\n-true\n\+exit 1/s);
    expect((await cli(root, ['history', entries[2].id])).stdout).toContain('the end');
    expect(await cli(root, ['history', 'nothing'])).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('no entry'),
    });
  },
);

test('the record of runs is bounded, and the oldest go first', async () => {
  const old = Array.from({ length: limits.pastRuns }, (_, time) => [
    `state/evolve/history/runs/${String(time).padStart(15, '0')}-a.json`,
    { version: 1, id: 'a', time, kind: 'beat', outcome: 'ok' },
  ]);
  const { history } = new Workspace(folderWith({ 'prompts/a.md': '', ...Object.fromEntries(old) }));
  await history.addRun({ kind: 'beat', time: Date.now(), outcome: 'ok', answer: 'x'.repeat(100_000) });
  const runs = history.runs();
  expect([runs.length, runs[0].time, runs.at(-1).answer.length < 9000]).toEqual([limits.pastRuns, 1, true]);
});

test('revert restores a version whatever the checks say, loses no edit by hand, and tells the agent', async () => {
  const rig = await startRig({ 'hooks/h': hookWith('true'), 'config/evolve.jsonc': { self_create: true } });
  const { root, workspace } = rig;
  const cases = [{ name: 'goes on', stage: 'idle', expect: { continue: true } }];
  await rig.use('hook_write', { hook: 'h', content: hookWith({ continue: 'more' }), cases });
  await rig.use('prompt_write', { prompt: 'new.md', content: 'text' });
  await rig.stop();
  const [, edit] = (await json(root, 'history')).entries;

  expect((await cli(root, ['revert', 'h'])).stdout).toMatch(/\+true.*Restored hooks\/h.*cases/s);
  expect([read(root, 'hooks/h'), workspace.probations.open()]).toEqual([hookWith('true'), []]);
  expect(workspace.verdicts.take('s')).toEqual([expect.stringContaining('The user reverted hooks/h')]);

  writeFiles(root, { 'hooks/h': hookWith('# by hand') });
  await cli(root, ['revert', join(root, 'hooks/h'), edit.id]);
  expect([read(root, 'hooks/h'), subjects(root).at(-2)]).toEqual([
    hookWith({ continue: 'more' }),
    'Record changes made by hand',
  ]);
  const [byHand] = (await json(root, 'history')).entries.slice(-2);
  expect((await json(root, 'history', byHand.id)).diff).toContain('+# by hand');

  expect([(await json(root, 'revert', 'prompts/new.md')).outcome, existsSync(join(root, 'prompts/new.md'))]).toEqual([
    'removed',
    false,
  ]);
  expect([(await json(root, 'revert', 'new.md')).outcome, read(root, 'prompts/new.md')]).toEqual(['restored', 'text']);
  for (const args of [['hooks/../config/evolve.jsonc'], ['README.md'], ['hooks/none'], ['hooks/h', 'main']])
    expect((await cli(root, ['revert', ...args])).exitCode).toBe(1);
});
