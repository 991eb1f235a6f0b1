import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { describe, expect, test } from 'vitest';
import { and, assign, createMachine, fromPromise } from 'xstate';
import { statesUnder } from '../../scripts/charts/transitions.js';
import { CHARTS, chartName } from '../../src/inspector/charts.js';
import { definitionOf } from '../../src/inspector/definition.js';
import { introduction, movement } from '../../src/inspector/stately.js';
import { cli } from '../support/cli.js';
import { folderWith, PACKAGE, read, scratchFolder } from '../support/scratch.js';
import { outlineOf } from './outline.js';

const stateValue = ({ path }) => path.reduceRight((inner, key) => ({ [key]: inner }), {});

describe.each(CHARTS.map((chart) => [chart.id, chart]))('what Stately gets of %s', (_, chart) => {
  const actor = { sessionId: 'x:1', logic: chart };
  const snapshotAt = (node) => chart.resolveState({ value: stateValue(node), context: { answer: 'SECRET' } });
  const [{ definition }] = introduction(actor, snapshotAt(chart.root));
  const rebuilt = createMachine(JSON.parse(definition));

  test('rebuilds whole and in order, and its guards, actions, actors and delays keep their names', () => {
    expect(outlineOf(rebuilt)).toEqual(outlineOf(chart));
    expect(definition).not.toMatch(/"inline"|\[Object\]|\[Array\]/);
  });

  test('has snapshots that resolve in it, in every state', () => {
    for (const node of statesUnder(chart.root)) {
      const events = JSON.parse(JSON.stringify(movement(actor, snapshotAt(node), 'go')));
      const { snapshot } = events.find(({ type }) => type === '@xstate.snapshot');
      expect(rebuilt.resolveState(snapshot).value).toEqual(snapshotAt(node).value);
      expect(JSON.stringify(events)).not.toContain('SECRET');
    }
  });
});

test('a chart with functions in the place of names still rebuilds, whatever its states are called', () => {
  const chart = createMachine({
    context: () => ({}),
    initial: 'src',
    states: {
      src: { entry: assign({}), on: { go: { guard: and([]), target: 'actions', actions: function tell() {} } } },
      actions: { invoke: { src: fromPromise(async () => {}), input: () => 'SECRET' }, on: { go: undefined } },
    },
  });
  expect(createMachine(definitionOf(chart)).config.states).toEqual({
    src: { entry: 'assign', on: { go: { guard: 'and', target: 'actions', actions: 'tell' } } },
    actions: { invoke: { src: 'inline' }, on: { go: {} } },
  });
});

describe('inspect --export', () => {
  const exportTo = (...args) => cli(join(scratchFolder(), 'no workspace'), ['inspect', '--export', ...args]);

  test('writes a createMachine call for each chart, which Node runs, and replaces an earlier export', async () => {
    const project = folderWith({ 'package.json': { type: 'module' } });
    mkdirSync(join(project, 'node_modules'));
    symlinkSync(join(PACKAGE, 'node_modules/xstate'), join(project, 'node_modules/xstate'));
    const folder = join(project, 'new/my charts');
    expect((await exportTo(folder)).stdout).toContain(join(folder, 'hook-edit.js'));
    const { files } = JSON.parse((await exportTo(folder, '--json')).stdout);
    expect(files).toEqual(CHARTS.map((chart) => join(folder, `${chartName(chart)}.js`)));

    const script = `for (const file of process.argv.slice(1))
      console.log(JSON.stringify(Object.values(await import(file))[0].config))`;
    const { stdout } = await execa(process.execPath, ['--input-type=module', '-e', script, ...files]);
    expect(stdout.split('\n').map((line) => outlineOf(createMachine(JSON.parse(line))))).toEqual(CHARTS.map(outlineOf));
  });

  test("writes nothing where a file of that name is someone's own, and names what is no folder", async () => {
    const folder = folderWith({ 'workspace.js': 'mine' });
    const [taken, file, within, empty] = await Promise.all(
      [folder, join(folder, 'workspace.js'), join(folder, 'workspace.js/below'), ''].map((each) => exportTo(each)),
    );
    expect(taken).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('workspace.js is not from an export') });
    for (const each of [file, within])
      expect(each).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('not a folder') });
    expect(empty).toMatchObject({ exitCode: 1, stderr: expect.stringContaining('name of a folder') });
    expect([readdirSync(folder), read(folder, 'workspace.js')]).toEqual([['workspace.js'], 'mine']);
  });
});
