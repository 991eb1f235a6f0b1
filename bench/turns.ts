import { added, median, report, spread } from './figures.js';
import { HOOK, interleave, runCold, startRig, timeOf } from './rig.js';

const ROUNDS = 30;
const NEW_STAGES = ['mutate_request', 'observe_message', 'before_tool', 'after_tool', 'before_stop'];

export async function turns(major) {
  const files = { 'hooks/bench.py': HOOK };
  const rigs = await startRigs(major, files);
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

/** A hook of the new names, which the turn waits for three times: before the tool, for it, and after it. */
export async function renamed(major) {
  const files = { 'hooks/bench.py': HOOK.replace('"tools":', `"stages": ${JSON.stringify(NEW_STAGES)}, "tools":`) };
  const rigs = await startRigs(major, files);
  const samplers = { S: () => timeOf(() => runCold('idle')) };
  for (const [name, rig] of Object.entries(rigs)) {
    const session = await rig.opencode.session();
    samplers[name] = () => rig.turn(session, '(tool)', 700);
  }
  const samples = await interleave(ROUNDS, samplers);
  await Promise.all(Object.values(rigs).map((rig) => rig.stop()));

  const more = (rig) => added(samples[rig], samples.bare).map((time) => time / median(samples.S));
  report(
    'a hook tool call, with before_tool and after_tool',
    spread(more('cold'), 'S'),
    '3.3 S',
    median(more('cold')) <= 3.3,
  );
  report('the same, prewarmed', spread(more('warm'), 'S'));
}

async function startRigs(major, files) {
  return {
    bare: await startRig(major),
    cold: await startRig(major, files),
    warm: await startRig(major, files, { hook_prewarm: ['bench.py'] }),
  };
}
