import { readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { BaseSequencer } from 'vitest/node';
import { PACKAGE, read } from './scratch.js';

const SLOW_FOLDER = /^test\/(e2e|package)\//;
const STARTS_A_PROGRAM = /\b(startWorld|binaryOf|launchBrowser)\b|support\/browser\.js/;
/** These take far longer than their size says. */
const LONGEST = /^test\/package\/|\/(kill|soak|processes|forecast|session\/paths)\.test\.ts$/;

/** The test files that need opencode or a browser. */
export function slowFiles() {
  return filesIn('test')
    .filter((file) => file.endsWith('.test.ts'))
    .filter((file) => SLOW_FOLDER.test(file) || STARTS_A_PROGRAM.test(read(PACKAGE, file)));
}

function filesIn(folder) {
  return readdirSync(join(PACKAGE, folder), { withFileTypes: true })
    .filter(({ name }) => name !== 'node_modules')
    .flatMap((entry) => (entry.isDirectory() ? filesIn(`${folder}/${entry.name}`) : `${folder}/${entry.name}`));
}

/** Starts the long files first, so that the short ones fill both cores to the end. */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId, project }) =>
      LONGEST.test(relative(PACKAGE, moduleId)) ? 0 : project.name === 'slow' ? 1 : 2;
    // Within a rank, Vitest's order stands: by the last run's times, or else by size.
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}
