import { logOf, readJson, until } from '../test/support/scratch.js';
import { startSpy } from '../test/support/spy-hook.js';
import { median, report, spread } from './figures.js';
import { interleave, startRig } from './rig.js';

const SIZES = [100, 1000];
/** One whole cycle from summary to summary is measured. */
const CYCLE = 20;
const HOUR = 3_600_000;

/**
 * The plugin's own time for a beat: from the attempt's start to the hook's, in which it asks the host for the agent, the
 * session and its history, and then the time inside the plugin during the turn.
 */
export async function beats(major) {
  const rigs = await Promise.all(SIZES.map((size) => startBeating(major, size)));
  const samples = await interleave(CYCLE, Object.fromEntries(rigs.map((rig, index) => [SIZES[index], rig.beat])), 0);
  await Promise.all(rigs.map((rig) => rig.stop()));

  // A beat with a cleanup has the host's summary in it.
  const [small, large] = SIZES.map((size) => samples[size].flatMap(({ own, cleanup }) => (cleanup ? [] : [own])));
  const ratio = median(large) / median(small);
  report(
    'a beat after 1,000 beats under `compact`, against 100',
    `${ratio.toFixed(2)} times: ${spread(large, 'ms', 0)} against ${spread(small, 'ms', 0)}`,
    '1.2 times',
    ratio <= 1.2,
  );
}

/** Beats `size` times. Then the hook holds each further beat until `beat` lets it through. */
async function startBeating(major, size) {
  let [asked, release] = [0, undefined];
  const spy = await startSpy({
    discover: { name: 'spy', stages: ['heartbeat'] },
    async heartbeat() {
      spy.calls.length = 0;
      if (++asked > size)
        await new Promise((resolve) => {
          release = resolve;
        });
      return { system: 'A prompt.', user: `Beat ${asked}.` };
    },
  });
  const settings = { heartbeat_ms: 1, hook_timeout: HOUR, heartbeat_timeout: HOUR };
  const rig = await startRig(
    major,
    { 'hooks/spy': spy.script },
    { ...settings, heartbeat_cleanup: 'compact', heartbeat_cleanup_count: CYCLE },
  );
  await until(() => {
    rig.model.requests.length = 0;
    return release;
  }, HOUR);

  return Object.assign(rig, {
    async beat() {
      const before = asked;
      await rig.probe();
      release();
      await until(() => asked > before);
      const { inside } = await rig.probe();
      const { time, outcome, cleanup } = readJson(rig.root, 'state/evolve.json').evolve.recent.findLast(
        ({ ended }) => ended,
      );
      if (outcome !== 'ok') throw new Error(`A beat ended as "${outcome}".`);
      const run = logOf(rig.root).findLast(({ stage }) => stage === 'heartbeat');
      return { own: Date.parse(run.time) - run.duration - time + inside, cleanup };
    },
  });
}
