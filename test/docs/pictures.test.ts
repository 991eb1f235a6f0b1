import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { drawSteps } from '../../scripts/charts/draw-steps.js';
import { graphOf } from '../../scripts/charts/graph.js';
import { picturesOf } from '../../scripts/charts/split.js';
import { stepsOf } from '../../scripts/charts/steps.js';
import { toSvg } from '../../scripts/charts/svg.js';
import { statesUnder } from '../../scripts/charts/transitions.js';
import { CHARTS } from '../../src/inspector/charts.js';
import { launchBrowser } from '../support/browser.js';
import { RUNS_ALL } from '../support/samples.js';
import { PACKAGE, read } from '../support/scratch.js';
import { madeUpChart } from './made-up-chart.js';
import { pictureFaults } from './picture-faults.js';

const FOLDER = join(PACKAGE, 'docs/statecharts');

let browser;
let page;
beforeAll(async () => {
  browser = await launchBrowser();
  page = await browser.newPage({ viewport: { width: 900, height: 800 } });
});
afterAll(() => browser?.close());

/** On a light page in the reader's own font, and on a dark one in a font that is far wider. */
async function faultsOf(svg, { font = 'svg.picture text { font-family: monospace }' } = {}) {
  await page.emulateMedia({ colorScheme: 'light' });
  await page.setContent(`<style>body { margin: 0 } svg { max-width: 100%; height: auto }</style>${svg}`);
  const onLight = await page.evaluate(pictureFaults);
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.addStyleTag({ content: `body { background: #000; color: #fff } ${font}` });
  return [...new Set([...onLight, ...(await page.evaluate(pictureFaults))])];
}

test.each(readdirSync(FOLDER).filter((file) => file.endsWith('.svg')))('%s can be read at 900 px', async (file) => {
  expect(await faultsOf(read(FOLDER, file))).toEqual([]);
});

test.each(CHARTS.map((chart) => [chart.id, chart]))("%s's small picture can be read on a phone", async (_, chart) => {
  const drawing = drawSteps(stepsOf(chart), 'down');
  expect(drawing.width).toBeLessThan(400);
  expect(await faultsOf(toSvg(drawing, ''))).toEqual([]);
});

test.each(CHARTS.map((chart) => [chart.id, chart]))('in %s, nothing that leads on looks like an end', (_, chart) => {
  const { ways, ranks, ends } = stepsOf(chart);
  const leadingOn = ranks.slice(0, -1).flat();
  expect(leadingOn.filter((step) => !ends.includes(step) && !ways.some(([from]) => from === step))).toEqual([]);

  const groups = statesUnder(chart.root).filter(
    ({ type, parent }) => type === 'compound' && parent?.type === 'compound',
  );
  for (const { id, parent } of groups) {
    const { boxes, arrows } = graphOf(parent, [], { letters: 24, arrows: 'fewest' });
    const isWritten = boxes.find((box) => box.id === id).lines.some(({ text }) => text.startsWith('→'));
    expect(isWritten || arrows.some(({ from }) => from === id), id).toBe(true);
  }
});

test.each([[1, 5], [3, 12], ...(RUNS_ALL ? [[8, 24]] : [])])(
  'a chart that nobody has tuned can be read: seed %i, %i states',
  async (seed, size) => {
    const pictures = await picturesOf(madeUpChart(seed, size).root);
    for (const { drawing } of pictures) expect(await faultsOf(toSvg(drawing, ''))).toEqual([]);
    const drawn = pictures.flatMap(({ drawing }) => drawing.boxes.filter(({ data }) => data?.state.includes('.')));
    expect(drawn).toHaveLength(size);
  },
);

test('the check notices each kind of fault', async () => {
  const drawing = drawSteps(stepsOf(CHARTS[0]), 'across');
  const [first, ...others] = drawing.boxes;
  const faultsWith = async (changes) => (await faultsOf(toSvg({ ...drawing, ...changes }, ''))).join();
  expect(await faultsWith({ boxes: [{ ...first, width: 20 }, ...others] })).toContain('leaves its box');
  expect(await faultsWith({ boxes: [first, { ...first, x: first.x + 60 }] })).toMatch(/other text.*runs through/);
  expect(await faultsWith({ arrows: [] })).toContain('mutate has no arrow');
  expect(await faultsWith({ width: 1500 })).toContain('too small');
  expect((await faultsOf(toSvg(drawing, ''), { font: 'text { fill: #222 !important }' })).join()).toContain('faint');
});
