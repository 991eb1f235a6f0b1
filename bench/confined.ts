import { whyNoBubblewrap } from '../test/support/bubblewrap.js';
import { median, report, spread } from './figures.js';
import { HOOK, interleave, runCold, startRig, timeOf } from './rig.js';

const ROUNDS = 30;
/** A turn with a hook's tool waits for `tool_before` and for `execute_tool`. */
const RUNS_IN_A_TURN = 2;

/** What `"confine": "full"` adds to one run of a hook, by the time inside the plugin. */
export async function confined(major) {
  if (whyNoBubblewrap()) return report('full confinement', `not measured: ${whyNoBubblewrap()}`);
  const samplers = { S: () => timeOf(() => runCold('idle')) };
  const rigs = [];
  for (const confine of ['none', 'full']) {
    for (const [name, hook_prewarm] of Object.entries({ cold: [], warm: ['bench.py'] })) {
      const rig = await startRig(major, { 'hooks/bench.py': HOOK }, { confine, hook_prewarm });
      const session = await rig.opencode.session();
      samplers[`${confine} ${name}`] = async () => (await rig.turn(session, '(tool)', 700)).inside;
      rigs.push(rig);
    }
  }
  const samples = await interleave(ROUNDS, samplers);
  await Promise.all(rigs.map((rig) => rig.stop()));

  const S = median(samples.S);
  report('S, one cold run of the hook', spread(samples.S, 'ms', 0));
  for (const [what, name, target] of [
    ['full confinement, for a cold run', 'cold', 0.25],
    ['the same, prewarmed', 'warm', 0],
  ]) {
    const more = samples[`full ${name}`].map(
      (time, round) => (time - samples[`none ${name}`][round]) / RUNS_IN_A_TURN / S,
    );
    report(what, spread(more, 'S'), `${target} S`, median(more) <= target);
  }
}
