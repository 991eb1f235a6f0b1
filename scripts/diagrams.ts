import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { generatePages } from './charts/pages.js';
import { HOOKS_PAGE, withStageTable } from './stage-table.js';

const FOLDER = 'docs/statecharts';
const pages = await generatePages();
rmSync(FOLDER, { recursive: true, force: true });
mkdirSync(FOLDER, { recursive: true });
for (const [name, content] of Object.entries(pages)) writeFileSync(`${FOLDER}/${name}`, content);
writeFileSync(HOOKS_PAGE, withStageTable(readFileSync(HOOKS_PAGE, 'utf8')));
