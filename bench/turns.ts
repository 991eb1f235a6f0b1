import { added, median, report, spread } from './figures.js';
import { HOOK, interleave, runCold, startRig, timeOf } from './rig.js';

const ROUNDS = 30;

export async function turns(major) {
  const files = { 'hooks/bench.py': HOOK };
  const rigs = {
    bare: await startRig(major),
    cold: await startRig(major, files),
    warm: await startRig(major, files, { hook_prewarm: ['bench.py'] }),
  };
  const samplers = { S: () => timeOf(() => runCold('idle')) };
  for (const [name, rig] of Object.entries(rigs)) {
    for (const kind of name === 'warm' ? ['tool'] : ['plain', 'tool']) {
      const session = await rig.opencode.session();
      samplers[`${name} ${kind}`] = () => rig.turn(session, `(${kind})`, 700);
    }
  }
  const samples = await interleave(ROUNDS, samplers);
  await Promise.all(Object.values(rigs).map((rig) => rig.stop()));

  const S = median(samples.S);
  report('S, one cold run of the hook', spread(samples.S, 'ms', 0));
  for (const [what, rig, kind, target] of [
    ['a plain turn', 'cold', 'plain', 0.1],
    ['a turn with one hook tool call', 'cold', 'tool', 2.3],
    ['the same, prewarmed', 'warm', 'tool', 0.5],
  ]) {
    const own = samples[`${rig} ${kind}`];
    const more = added(own, samples[`bare ${kind}`]).map((time) => time / S);
    const inside = median(own.map((sample) => sample.inside)) / S;
    report(
      what,
      `${spread(more, 'S')}; ${inside.toFixed(2)} S inside the plugin`,
      `${target} S`,
      median(more) <= target,
    );
  }
}
