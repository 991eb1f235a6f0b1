import { logOf } from '../test/support/scratch.js';
import { added, median, report, spread } from './figures.js';
import { HOOK, interleave, runCold, runPrewarmed, startRig, timeOf } from './rig.js';

const ROUNDS = 30;
const PAUSE = 700;
/** The stages that a turn with a hook's tool call waits for. */
const AWAITED = ['tool_before', 'execute_tool'];
const NEW_STAGES = ['mutate_request', 'observe_message', 'before_tool', 'after_tool', 'before_stop'];

export async function turns(major) {
  const files = { 'hooks/bench.py': HOOK };
  const rigs = await startRigs(major, files);
  const samplers = { S: () => timeOf(() => runCold('idle')), floor: () => runPrewarmed(AWAITED, PAUSE) };
  for (const [name, rig] of Object.entries(rigs)) {
    for (const kind of name === 'warm' ? ['tool'] : ['plain', 'tool']) {
      const session = await rig.opencode.session();
      samplers[`${name} ${kind}`] = () => rig.turn(session, `(${kind})`, PAUSE);
    }
  }
  const samples = await interleave(ROUNDS, samplers);
  const hookTimes = waitsForHook(rigs.warm);
  await Promise.all(Object.values(rigs).map((rig) => rig.stop()));

  const S = median(samples.S);
  const inS = (times) => times.map((time) => time / S);
  report('S, one cold run of the hook', spread(samples.S, 'ms', 0));
  for (const [what, kind, target] of [
    ['a plain turn', 'plain', 0.1],
    ['a turn with one hook tool call', 'tool', 2.3],
  ]) {
    const more = inS(added(samples[`cold ${kind}`], samples[`bare ${kind}`]));
    report(what, spread(more, 'S'), `${target} S`, median(more) <= target);
  }

  const more = added(samples['warm tool'], samples['bare tool']);
  const inside = samples['warm tool'].map((sample) => sample.inside);
  const less = (these, those) => these.map((time, round) => time - those[round]);
  const ratio = median(more) / median(samples.floor);
  report('the floor: two bare prewarmed runs', spread(inS(samples.floor), 'S'));
  const figure = `${spread(inS(more), 'S')}: ${ratio.toFixed(2)} times the floor`;
  report('a prewarmed turn with one hook tool call', figure, '1.25 times the floor', ratio <= 1.25);
  report("of that, the hook's two runs", spread(inS(hookTimes), 'S'));
  report('the rest inside the plugin', spread(inS(less(inside, hookTimes)), 'S'));
  report("opencode's own work, which takes longer beside ours", spread(inS(less(more, inside)), 'S'));
}

/** How long each round's turn waited for the hook's runs, by the plugin's debug log. */
function waitsForHook({ root }) {
  const [first, second] = AWAITED.map((name) =>
    logOf(root)
      .filter(({ stage }) => stage === name)
      .slice(-ROUNDS),
  );
  const cold = [...first, ...second].find(({ prewarmed }) => !prewarmed);
  if (cold || second.length < ROUNDS) throw new Error(`A run was missing or not prewarmed: ${JSON.stringify(cold)}`);
  return first.map(({ duration }, round) => duration + second[round].duration);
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
    samplers[name] = () => rig.turn(session, text, PAUSE);
  }
  const samples = await interleave(ROUNDS, samplers);
  await Promise.all(Object.values(rigs).map((rig) => rig.stop()));
  return (rig) => added(samples[rig], samples.bare).map((time) => time / median(samples.S));
}
