import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { contextOf, type Forecast } from './forecast.js';

const WIDTH = 900;
const PANEL = 270;
const LEGEND = 36;
const INK = '#1f2328';
const FONT = 'font-family="system-ui, DejaVu Sans, sans-serif" font-size="13"';

/** `archive` costs what `new` does, so it is dotted over it. The colours stay apart for the colour-blind. */
const LINES = {
  none: { stroke: '#d55e00', strokeWidth: 2 },
  new: { stroke: '#56b4e9', strokeWidth: 4 },
  archive: { stroke: INK, strokeWidth: 1.5, strokeDasharray: '2 4' },
  compact: { stroke: '#009e73', strokeWidth: 2 },
};

interface Series {
  policy: keyof typeof LINES;
  values: number[];
}

/**
 * An SVG of the context's size and of the running total, over the beats. It has a white background, for dark pages.
 * Each of `cases` gets a panel for its total, and its key ends that panel's title.
 */
export function plot(forecasts: Forecast[], cases: Record<string, Forecast[]> = { '': forecasts }): string {
  const isPriced = forecasts.every(({ totals }) => totals.cost !== null);
  const series = (all: Forecast[], valuesOf: (attempts: Forecast['attempts']) => number[]): Series[] =>
    all.map(({ attempts, totals }) => ({ policy: totals.policy, values: valuesOf(attempts) }));
  const sizes = series(forecasts, (attempts) => attempts.map(contextOf));
  const totals = (all: Forecast[]): Series[] =>
    series(all, (attempts) => runningSum(attempts.map((each) => (isPriced ? each.cost : each.tokens) ?? 0)));
  const panels = [
    ...(forecasts.some(({ totals }) => totals.largestContext) ? [panel('Context size, in tokens', '~s', sizes)] : []),
    ...Object.entries(cases).map(([name, all]) =>
      isPriced
        ? panel(`Total cost${name}`, '$,~f', totals(all))
        : panel(`Total tokens billed${name}`, '~s', totals(all)),
    ),
  ];
  const height = LEGEND + panels.length * PANEL;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" color="${INK}" fill="${INK}" ${FONT}>`,
    '<title>The heartbeat under each cleanup policy</title>',
    `<rect width="${WIDTH}" height="${height}" rx="8" fill="#ffffff"/>`,
    ...sizes.map(({ policy }, index) => legendEntry(policy, 70 + index * 130)),
    ...panels.map((content, index) => `<g transform="translate(0,${LEGEND + index * PANEL})">${content}</g>`),
    '</svg>\n',
  ].join('\n');
}

function panel(label: string, tickFormat: string, series: Series[]): string {
  const beats = Math.max(2, ...series.map(({ values }) => values.length));
  const svg = Plot.plot({
    document: parseHTML('<html></html>').document,
    ...{ width: WIDTH, height: PANEL, marginLeft: 70, marginRight: 30, marginTop: 30, marginBottom: 44 },
    x: {
      label: 'Beat',
      labelArrow: 'none',
      labelAnchor: 'center',
      labelOffset: 38,
      domain: [1, beats],
      ticks: Math.min(beats - 1, 10),
      tickFormat: 'd',
    },
    y: { label, labelArrow: 'none', labelOffset: 56, grid: true, zero: true, nice: true, ticks: 5, tickFormat },
    marks: series.map(({ policy, values }) => Plot.lineY(values, { x: (_, index) => index + 1, ...LINES[policy] })),
  });
  svg.querySelector('style')?.remove();
  return `<g text-anchor="middle">${svg.innerHTML}</g>`;
}

function legendEntry(policy: Series['policy'], x: number): string {
  const line: { stroke: string; strokeWidth: number; strokeDasharray?: string } = LINES[policy];
  const style = `stroke="${line.stroke}" stroke-width="${line.strokeWidth}" stroke-dasharray="${line.strokeDasharray ?? 'none'}"`;
  return `<path d="M${x},20h32" ${style}/><text x="${x + 40}" y="24">${policy}</text>`;
}

function runningSum(values: number[]): number[] {
  let total = 0;
  return values.map((value) => {
    total += value;
    return total;
  });
}
