import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { execa } from 'execa';
import { scratchFolder, shellHook, writeFiles } from '../test/support/scratch.js';
import { median, report, spread } from './figures.js';
import { interleave, startRig, timeOf } from './rig.js';

const FILES = 10_000;
const BYTES = 1e9;

export async function validation(major) {
  const content = shellHook({ discover: { test: 'check', stages: [] } });
  const check = `#!/bin/sh\n[ "$(find venv -type f | wc -l)" -eq ${FILES} ]\n`;
  const rig = await startRig(major, { 'hooks/a': content, 'tests/check': check, '.gitignore': 'venv\n' });
  for (let index = 0; index < FILES; index++)
    writeFiles(rig.root, { [`venv/${index % 500}/${index}`]: randomBytes(BYTES / FILES) });
  const session = await rig.opencode.session();
  const copy = join(scratchFolder(), 'copy');

  async function validate() {
    const [result] = await rig.use(session, ['evolve_hook_validate', { hook: 'a', content }]);
    if (!result.includes('It passed')) throw new Error(result);
  }
  const plain = () => execa('cp', ['-R', rig.root, copy]).then(() => execa('rm', ['-rf', copy]));
  const samples = await interleave(5, { own: () => timeOf(validate), plain: () => timeOf(plain) }, 1);
  await rig.stop();

  const ratio = (median(samples.own) / median(samples.plain)).toFixed(1);
  report(
    'a turn that validates a hook, at 10,000 files and 1 GB',
    `${spread(
      samples.own.map((time) => time / 1000),
      's',
      1,
    )}: ${ratio} times \`cp -R\` and \`rm -rf\``,
  );
}
