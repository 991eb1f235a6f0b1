import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { read } from '../test/support/scratch.js';
import { report } from './figures.js';
import { HOOK, startRig } from './rig.js';

/** Longer than the heartbeat's longest nap. */
const WINDOW = 70_000;

export async function idle(major) {
  const rig = await startRig(major, { 'hooks/bench.py': HOOK });
  await rig.turn(await rig.opencode.session(), '(tool)', 5000);
  const written = () =>
    readdirSync(rig.root, { recursive: true }).map((path) => `${path} ${statSync(join(rig.root, path)).mtimeMs}`);
  // The page faults of collected children grow with every process that has run.
  const process = `/proc/${rig.opencode.pid}`;
  const children = () => read(process, 'stat').split(') ')[1].split(' ')[8];
  const canCount = existsSync(process);

  const [filesBefore, childrenBefore] = [written(), canCount && children()];
  await sleep(WINDOW);
  const files = written()
    .filter((entry) => !filesBefore.includes(entry))
    .map((entry) => entry.split(' ')[0]);
  const started = canCount && children() !== childrenBefore;
  await rig.stop();

  const processes = canCount ? `${started ? 'a' : 'no'} process started` : 'processes not counted on this system';
  const met = !started && files.every((file) => file.endsWith('heartbeat.lock'));
  report(
    `${WINDOW / 1000} s in which nothing happens`,
    `${processes}; written: ${files.join(', ') || 'nothing'}`,
    'only the lock',
    met,
  );
}
