import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { createMachine } from 'xstate';
import { drawSteps } from '../../scripts/charts/draw-steps.js';
import { pictureFile } from '../../scripts/charts/files.js';
import { generatePages } from '../../scripts/charts/pages.js';
import { ruleWordings } from '../../scripts/charts/rules.js';
import { stepsOf } from '../../scripts/charts/steps.js';
import { allTransitions, conditionOf, pathOf, statesUnder } from '../../scripts/charts/transitions.js';
import { CHARTS, chartName } from '../../src/inspector/charts.js';
import { heartbeatMachine, hookEditMachine, sessionMachine } from '../../src/machines/index.js';
import { PACKAGE, read } from '../support/scratch.js';

let pages;
beforeAll(async () => {
  pages = await generatePages();
});

test('docs/statecharts is what `npm run diagrams` writes', () => {
  const folder = join(PACKAGE, 'docs/statecharts');
  expect(readdirSync(folder).sort()).toEqual(Object.keys(pages).sort());
  expect(Object.keys(pages).filter((name) => read(folder, name) !== pages[name])).toEqual([]);
});

test('the first page opens with a small picture of each chart, and every link leads to a file', () => {
  const linksOf = (name) => [...pages[name].matchAll(/\]\(([\w-]+\.\w+)/g)].map(([, file]) => file);
  expect(linksOf('README.md').filter((file) => file.endsWith('.svg'))).toEqual(
    CHARTS.map((chart) => `${chartName(chart)}-steps.svg`),
  );
  const linked = Object.keys(pages).flatMap((name) => (name.endsWith('.md') ? linksOf(name) : []));
  expect(new Set(linked)).toEqual(new Set(Object.keys(pages)));
});

test('the small pictures tell the way through each chart', () => {
  expect(stepsOf(sessionMachine).ranks.join(' → ')).toBe('mutate → respond → observe → idle-continue → compact');
  expect(stepsOf(heartbeatMachine).ranks).toContainEqual(expect.arrayContaining(['new', 'archive', 'compact']));
  const { ranks, ways } = stepsOf(hookEditMachine);
  expect(ranks.flat().join()).toMatch(/draft.*validate.*install.*probation/);
  expect(ways).toContainEqual(['probation', 'kept']);
  expect(ways).toContainEqual(['probation', 'rolled back']);
});

test("the heartbeat's small picture names the ways that pass steps by", () => {
  for (const direction of ['across', 'down']) {
    const labelled = drawSteps(stepsOf(heartbeatMachine), direction).arrows.filter(({ label }) => label);
    expect(labelled.map(({ from, to, lines }) => [from, to, lines.map(({ text }) => text).join(' ')])).toEqual([
      ['check', 'ask', 'none, or not yet'],
      ['ask', 'record', 'skipped'],
    ]);
  }
  const chart = createMachine({ meta: { bypasses: { a: 'never' } }, initial: 'a', states: { a: {} } });
  expect(() => stepsOf(chart)).toThrow('meta.bypasses names "a"');
});

test('a step that no state has is refused, and so is a state whose step is not listed', () => {
  const chart = (steps, step) => createMachine({ meta: { steps }, initial: 'a', states: { a: { meta: { step } } } });
  expect(() => stepsOf(chart(['one', 'gone'], 'one'))).toThrow('"gone"');
  expect(() => stepsOf(chart([], 'new'))).toThrow('"new"');
});

test.each(CHARTS.map((chart) => [chartName(chart), chart]))('%s shows each state, guard and rule', (name, chart) => {
  const pictures = statesUnder(chart.root).map((node) => pages[pictureFile(node)] ?? '');
  const drawn = pictures.join('');
  const hidden = statesUnder(chart.root).filter(
    (node, index) => !pictures[index] && !drawn.includes(`data-state="${pathOf(node)}"`),
  );
  expect(hidden.map(pathOf)).toEqual([]);
  const conditions = allTransitions(chart).map(conditionOf).filter(Boolean);
  expect(conditions.filter((condition) => !drawn.includes(`[${condition}]`))).toEqual([]);
  expect(ruleWordings(name).length).toBeGreaterThan(0);
  for (const wording of ruleWordings(name)) expect(pages[`${name}.md`]).toContain(`- ${wording}\n`);
});
