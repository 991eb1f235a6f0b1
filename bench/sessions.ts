import { setTimeout as sleep } from 'node:timers/promises';
import { shellHook } from '../test/support/scratch.js';
import { median, report, spread } from './figures.js';
import { interleave, startRig } from './rig.js';

/** A shell hook, so that its own start does not hide the plugin's part. Its prompt is as long as a real one. */
const FILES = {
  'hooks/bench': shellHook({
    discover: { tools: [{ name: 'ping' }], stages: ['mutate_request'] },
    mutate_request: { system: 'A long prompt. '.repeat(1500) },
    execute_tool: { result: 'pong', notify: 'news' },
  }),
};

async function finishSessions(rig, count) {
  const finishSome = async () => {
    for (let done = 0; done < count / 2; done++) await (await rig.opencode.session()).say('hi');
  };
  await Promise.all([finishSome(), finishSome()]);
  rig.model.requests.length = 0;
}

export async function notify(major) {
  const rigs = { 50: await startRig(major, FILES), 500: await startRig(major, FILES) };
  const samplers = {};
  for (const [count, rig] of Object.entries(rigs)) {
    await finishSessions(rig, Number(count));
    const session = await rig.opencode.session();
    samplers[count] = async () => (await rig.turn(session, '(tool)', 200)).inside;
  }
  const samples = await interleave(30, samplers);
  await Promise.all(Object.values(rigs).map((rig) => rig.stop()));

  const ratio = median(samples[500]) / median(samples[50]);
  const times = `${spread(samples[500], 'ms', 1)} against ${spread(samples[50], 'ms', 1)}`;
  report(
    'a notifying tool call with 500 managed sessions, against 50',
    `${ratio.toFixed(2)} times: ${times}`,
    '1.2 times',
    ratio <= 1.2,
  );
}

export async function memory(major) {
  const rigs = [await startRig(major, FILES), await startRig(major)];
  const heapsAfter = async (count) => {
    await Promise.all(rigs.map((rig) => finishSessions(rig, count)));
    // A session is let go 15 s after its last turn.
    await sleep(20_000);
    const heaps = await interleave(
      5,
      Object.fromEntries(rigs.map((rig, index) => [index, async () => (await rig.probe('heap')).heap / 1e6])),
    );
    return Object.values(heaps).map(median);
  };
  const [before, after] = [await heapsAfter(100), await heapsAfter(900)];
  await Promise.all(rigs.map((rig) => rig.stop()));

  const [own, bare] = after.map((heap, index) => heap - before[index]);
  const detail = `the heap grew by ${own.toFixed(1)} MB, and by ${bare.toFixed(1)} MB without the plugin`;
  report(
    'memory after 1,000 finished sessions, against 100',
    `${(own - bare).toFixed(1)} MB: ${detail}`,
    '10 MB',
    own - bare <= 10,
  );
}
