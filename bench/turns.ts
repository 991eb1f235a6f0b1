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
  const more = await costOfTurn(major, files, '(tool)');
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

/** A hook that gives each message its context, for which a plain turn waits once. */
export async function context(major) {
  const hook = HOOK.replace('"tools":', '"stages": ["before_turn"], "tools":').replace(
    '"execute_tool":',
    '"before_turn": {"context": "The branch is main."}, "execute_tool":',
  );
  const more = await costOfTurn(major, { 'hooks/bench.py': hook }, '(plain)');
  report('a plain turn with one before_turn hook', spread(more('cold'), 'S'));
  report('the same, prewarmed', spread(more('warm'), 'S'));
}

/** Gives, for the `cold` and the `warm` server, what each round's turn took more than the baseline's, in S. */
async function costOfTurn(major, files, text) {
  const rigs = await startRigs(major, files);
  const samplers = { S: () => timeOf(() => runCold('idle')) };
  for (const [name, rig] of Object.entries(rigs)) {
    const session = await rig.opencode.session();
    samplers[name] = () => rig.turn(session, text, 700);
  }
  const samples = await interleave(ROUNDS, samplers);
  await Promise.all(Object.values(rigs).map((rig) => rig.stop()));
  return (rig) => added(samples[rig], samples.bare).map((time) => time / median(samples.S));
}
