import { logOf, until } from '../test/support/scratch.js';
import { median, report, spread } from './figures.js';
import { HOOK, interleave, startRig } from './rig.js';

const HOOKS = 10;

/** From the plugin's import to the end of its start, less the time in which `discover` runs were going on. */
export async function start(major) {
  const files = Object.fromEntries(Array.from({ length: HOOKS }, (_, index) => [`hooks/h${index}.py`, HOOK]));
  const rig = await startRig(major, files);
  const discoveries = () => logOf(rig.root).filter(({ stage }) => stage === 'discover');
  await until(() => discoveries().length === HOOKS);

  async function once() {
    const before = discoveries().length;
    await rig.restart();
    await rig.opencode.load();
    const runs = await until(() => discoveries().length === before + HOOKS && discoveries().slice(before));
    const ends = runs.map(({ time }) => Date.parse(time));
    const discover = Math.max(...ends) - Math.min(...runs.map(({ duration }, index) => ends[index] - duration));
    // Version 2 starts without waiting for them.
    return { discover, own: (await rig.probe()).start - (major === 1 ? discover : 0) };
  }
  const { samples } = await interleave(9, { samples: once }, 1);
  await rig.stop();

  const own = samples.map((sample) => sample.own);
  const discover = median(samples.map((sample) => sample.discover)).toFixed(0);
  report(
    'start, with ten hooks',
    `${spread(own, 'ms', 0)}, and ${discover} ms for the discover runs, side by side`,
    '150 ms',
    median(own) <= 150,
  );
}
