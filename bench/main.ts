import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { MAJORS } from '../test/support/opencode.js';
import { removeScratchFolders } from '../test/support/scratch.js';
import { beats } from './beats.js';
import { confined } from './confined.js';
import { history } from './history.js';
import { idle } from './idle.js';
import { rules } from './rules.js';
import { memory, notify } from './sessions.js';
import { start } from './start.js';
import { survey } from './survey.js';
import { context, renamed, turns } from './turns.js';
import { validation } from './validation.js';
import { web } from './web.js';

const PARTS = {
  turns,
  renamed,
  context,
  confined,
  survey,
  history,
  beats,
  notify,
  start,
  memory,
  idle,
  validation,
  rules,
  web,
};
const { values, positionals } = parseArgs({ options: { opencode: { type: 'string' } }, allowPositionals: true });
const majors = MAJORS.filter((major) => !values.opencode || values.opencode === String(major));
if (majors.length === 0 || positionals.some((name) => !PARTS[name])) {
  console.error(`Usage: npm run bench -- [--opencode 1|2] [${Object.keys(PARTS).join('|')}]...`);
  process.exit(1);
}

process.once('exit', removeScratchFolders);
process.once('SIGINT', () => process.exit(130));
console.log(
  `${cpus().length} cores of ${cpus()[0].model}. The model is scripted. Medians, with the middle half in brackets.`,
);
for (const major of majors) {
  console.log(`\n| what the plugin adds on opencode ${major} | measured | target | |\n|---|---|---|---|`);
  for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name](major);
}
process.exit(0);
