import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { AnyStateMachine } from 'xstate';
import { codeOf, ifPresent, messageOf } from '../support/errors.js';
import { CHARTS, chartName } from './charts.js';
import { definitionOf } from './definition.js';

const MARK = '// Written by `opencode-evolve inspect --export`.';

/** Writes each chart as a `createMachine` call, which Stately's editor imports. Replaces only an earlier export. */
export function exportCharts(folder: string): string[] {
  const files = CHARTS.map((chart) => ({ path: resolve(folder, `${chartName(chart)}.js`), source: sourceOf(chart) }));
  try {
    const taken = files.find(({ path }) => ifPresent(() => readFileSync(path, 'utf8'))?.startsWith(MARK) === false);
    if (taken) throw new Error(`${taken.path} is not from an export. Nothing was written: choose another folder.`);
    mkdirSync(folder, { recursive: true });
    for (const { path, source } of files) writeFileSync(path, source);
  } catch (error) {
    const isFile = ['ENOTDIR', 'EEXIST'].includes(codeOf(error) ?? '');
    throw new Error(`Could not export to ${folder}: ${isFile ? 'that is not a folder.' : messageOf(error)}`);
  }
  return files.map(({ path }) => path);
}

function sourceOf(chart: AnyStateMachine): string {
  return `${MARK} The next export to this folder replaces it.
import { createMachine } from 'xstate';

export const ${chart.id}Machine = createMachine(${JSON.stringify(definitionOf(chart), null, 2)});
`;
}
