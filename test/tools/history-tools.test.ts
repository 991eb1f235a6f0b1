import { expect, test } from 'vitest';
import { startRig } from '../runtime/rig.js';
import { git, writeFiles } from '../support/scratch.js';

test("evolve_history leaves out the commits of data, and says how to get the agent's older changes", async () => {
  const rig = await startRig({ 'prompts/a.md': '0', 'notes/a.md': '0' });
  for (const file of ['prompts/a.md', 'notes/a.md']) {
    for (let count = 1; count <= 21; count++) {
      writeFiles(rig.root, { [file]: String(count) });
      git(rig.root, 'commit', '-am', `Version ${count}`);
    }
  }
  const lines = (await rig.use('history', {})).split('\n');
  expect(lines.filter((line) => line.endsWith('(prompts/a.md)'))).toHaveLength(20);
  expect(lines.slice(20)).toEqual(['There are older commits. For those, give "offset": 20.']);
  expect(await rig.use('history', { offset: 20 })).toMatch(/^\w+ \S+ Version 1 .*\n\w+ \S+ initial .*$/);
  expect(await rig.use('history', { file: 'jobs/../.env' })).toMatch(/must be hooks/);
});
