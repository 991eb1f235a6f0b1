import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { execa } from 'execa';
import { scratchFolder, shellHook, writeFiles } from '../test/support/scratch.js';
import { median, report, spread } from './figures.js';
import { HOOK, interleave, runCold, startRig, timeOf } from './rig.js';

const FILES = 10_000;
const BYTES = 1e9;

export async function validation(major) {
  await copying(major);
  await rehearsal(major);
}

async function copying(major) {
  const content = shellHook({ discover: { test: 'check', stages: [] } });
  const check = `#!/bin/sh\n[ "$(find venv -type f | wc -l)" -eq ${FILES} ]\n`;
  const rig = await startRig(major, { 'hooks/a': content, 'tests/check': check, '.gitignore': 'venv\n' });
  for (let index = 0; index < FILES; index++) {
    writeFiles(rig.root, { [`venv/${index % 500}/${index}`]: randomBytes(BYTES / FILES) });
    // Lets the client see that opencode has closed an idle connection.
    await setImmediate();
  }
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

/** What the same validation takes more once there are inputs to rehearse, against as many plain runs of the hook. */
async function rehearsal(major) {
  const hookWith = (rehearse) => HOOK.replace('"tools":', `"rehearse": ${JSON.stringify(rehearse)}, "tools":`);
  const hooks = { on: hookWith(['mutate_request', 'tool_before']), off: hookWith([]) };
  const rig = await startRig(major, { 'hooks/on.py': hooks.on, 'hooks/off.py': hooks.off });
  const session = await rig.opencode.session();
  const calls = ['on_ping', 'off_ping', 'evolve_datetime', 'evolve_hook_list', 'evolve_prompt_list'].map((name) => [
    name,
  ]);
  await rig.use(session, ...calls, ...calls);
  let inputs = 0;

  async function validate(name) {
    const [result] = await rig.use(session, ['evolve_hook_validate', { hook: `${name}.py`, content: hooks[name] }]);
    if (!result.includes(name === 'on' ? 'no result changed' : 'no recorded input')) throw new Error(result);
    inputs = Number(/on (\d+) real input/.exec(result)?.[1] ?? inputs);
  }
  const samplers = {
    on: () => timeOf(() => validate('on')),
    off: () => timeOf(() => validate('off')),
    cold: () => timeOf(() => runCold('tool_before')),
  };
  const samples = await interleave(7, samplers, 2);
  await rig.stop();

  const added = samples.on.map((time, round) => time - samples.off[round]);
  const runs = (median(added) / inputs / median(samples.cold)).toFixed(1);
  report(`a rehearsal on ${inputs} inputs`, `${spread(added, 'ms', 0)}: ${runs} cold runs of the hook for each input`);
}
