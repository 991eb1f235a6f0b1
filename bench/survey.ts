import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { surveyWorkspace } from '../src/hooks/confinement/survey.js';
import { folderWith } from '../test/support/scratch.js';
import { median, report, spread } from './figures.js';
import { interleave, timeOf } from './rig.js';

const ROUNDS = 20;
/** A folder's listing is remembered once it has been unchanged for two seconds. */
const SETTLING = 2500;

/** How the survey before a confined run grows with the workspace. It runs in this process, with no opencode. */
export async function survey() {
  const [small, large] = [1000, 10_000].map(workspaceWith);
  const look = (root) => () => timeOf(() => surveyWorkspace(root, { confine: 'full', hook_grants: {} }));
  await sleep(SETTLING);
  const samples = await interleave(ROUNDS, { small: look(small), large: look(large) });
  const ratios = samples.large.map((time, round) => time / samples.small[round]);
  report('the survey at 10,000 folders, against 1,000', spread(ratios, 'times'), '10 times', median(ratios) <= 10);

  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  for (let round = 0; round < ROUNDS; round++) await look(large)();
  delays.disable();
  const pause = (delays.percentile(99) / 1e6).toFixed(0);
  report('the survey at 10,000 folders', `${spread(samples.large, 'ms', 0)}, in pieces of up to ${pause} ms`);
}

function workspaceWith(folders) {
  const names = Array.from({ length: folders * 5 }, (_, index) => `notes/${Math.floor(index / 5)}/s${index}.sh`);
  return folderWith(Object.fromEntries(names.map((name) => [name, ''])));
}
