import { median, report, spread } from './figures.js';
import { HOOK, interleave, startRig } from './rig.js';

/** At these sizes the host's own time varies by more than the plugin adds, so the time inside the plugin is compared. */
export async function history(major) {
  const rig = await startRig(major, { 'hooks/bench.py': HOOK });
  const samplers = {};
  for (const size of [200, 2000]) {
    const session = await rig.opencode.session();
    for (let count = 0; count < size; count++) await session.note(`Message ${count}.`);
    samplers[size] = () => rig.turn(session, '(plain)', 500);
  }
  const samples = await interleave(20, samplers);
  await rig.stop();

  const [small, large] = [200, 2000].map((size) => samples[size].map(({ inside }) => inside));
  const ratio = median(large) / median(small);
  report(
    'a turn at 2,000 messages, against 200',
    `${ratio.toFixed(2)} times: ${spread(large, 'ms')} against ${spread(small, 'ms')}`,
    '1.2 times',
    ratio <= 1.2,
  );
}
