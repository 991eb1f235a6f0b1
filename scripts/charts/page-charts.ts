import { existsSync, readFileSync } from 'node:fs';
import type { AnyStateMachine } from 'xstate';
import { CHARTS, chartTitle, stepOf } from '../../src/inspector/charts.js';
import type { Chart } from '../../src/inspector/page/charts.js';
import { drawSteps } from './draw-steps.js';
import { pictureFile } from './files.js';
import { stepsOf } from './steps.js';
import { toSvg } from './svg.js';
import { statesUnder } from './transitions.js';

/** What the inspector's page knows of each chart. The full pictures are those in `folder`, so a build needs no layout. */
export function pageCharts(folder: string): Record<string, Chart> {
  return Object.fromEntries(CHARTS.map((machine) => [machine.id, pageChart(machine, folder)]));
}

function pageChart(machine: AnyStateMachine, folder: string): Chart {
  const states = statesUnder(machine.root);
  const steps = stepsOf(machine);
  const title = chartTitle(machine);
  // The page says the lit step's caption in words, which leaves room for several pictures at once.
  const small = (direction: 'across' | 'down') =>
    unstyled(toSvg(drawSteps({ ...steps, captions: {} }, direction), title));
  return {
    title,
    across: small('across'),
    down: small('down'),
    captions: steps.captions,
    pictures: states.flatMap((top) => {
      const file = `${folder}/${pictureFile(top)}`;
      return existsSync(file) ? [{ top: top.path.join('.'), svg: unstyled(readFileSync(file, 'utf8')) }] : [];
    }),
    states: Object.fromEntries(
      states.map((node) => [
        node.path.join('.'),
        { step: stepOf(node), description: node.description, isFirst: node.parent?.config.initial === node.key },
      ]),
    ),
  };
}

/** The page allows no inline style, and has `picture.css` itself. */
function unstyled(svg: string): string {
  return svg.replace(/<style>.*<\/style>/, '');
}
