import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { PATH_WITH_BUBBLEWRAP } from '../test/support/bubblewrap.js';
import { freePort, WITH_CATALOGUE } from '../test/support/opencode.js';
import { PACKAGE, PATH, read } from '../test/support/scratch.js';
import { startWorld } from '../test/support/world.js';

export const HOOK = read(PACKAGE, 'bench/hook.py');
const FIRST_ANSWER_DELAY = 250;

/** Real opencode with the probe around the plugin on a workspace of `files`, or with no files the baseline. */
export async function startRig(major, files, settings) {
  const port = await freePort();
  const env = {
    ...WITH_CATALOGUE,
    PATH: PATH_WITH_BUBBLEWRAP,
    PROBE_PORT: String(port),
    ...(files && { PROBE_WRAPS: join(PACKAGE, 'dist/bundle/plugin.js') }),
  };
  const world = await startWorld(major, { files, settings, env, plugin: join(PACKAGE, 'bench/probe') });
  world.model.on('(plain)', { delay: FIRST_ANSWER_DELAY, text: 'ok' });
  world.model.on('(tool)', { delay: FIRST_ANSWER_DELAY, call: ['bench_ping'] }, 'ok');
  const probe = async (path = '') => (await fetch(`http://127.0.0.1:${port}/${path}`)).json();
  await world.opencode.load();

  return Object.assign(world, {
    probe,
    /** One turn: the user's `wait`, and the time `inside` the plugin. Then a pause, in which observers finish. */
    async turn(session, text, pause) {
      await probe();
      const wait = await timeOf(() => session.say(text));
      const { inside } = await probe();
      const { results } = world.model.requests.at(-1);
      if (text === '(tool)' && results.join() !== 'pong') throw new Error(`The tool did not run: ${results}`);
      world.model.requests.length = 0;
      await sleep(pause);
      return { wait, inside };
    },
  });
}

export async function timeOf(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** One cold run of the benchmark's hook, outside opencode. */
export function runCold(stage) {
  return execa(join(PACKAGE, 'bench/hook.py'), [stage], { input: '{}', env: { PATH } });
}

/** The least that a prewarmed turn can add: the time that a waiting process for each stage takes from its input to its exit. */
export async function runPrewarmed(stages, pause) {
  const spares = stages.map((stage) => spawn(join(PACKAGE, 'bench/hook.py'), [stage], { env: { PATH } }));
  await sleep(pause);
  return timeOf(async () => {
    for (const spare of spares) {
      spare.stdin.end('{}');
      const [code] = await once(spare, 'exit');
      if (code !== 0) throw new Error(`The benchmark's hook ended with ${code}.`);
    }
  });
}

/** Takes each of `samplers` in turn, `rounds` times after some that warm up, in an order that rotates. */
export async function interleave(rounds, samplers, warmUp = 3) {
  const names = Object.keys(samplers);
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < warmUp + rounds; round++) {
    for (const index of names.keys()) {
      const name = names[(index + round) % names.length];
      const sample = await samplers[name]();
      if (round >= warmUp) samples[name].push(sample);
    }
  }
  return samples;
}
