import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, describe, expect, test } from 'vitest';
import { MAJORS } from '../../support/opencode.js';
import { RUNS_ALL } from '../../support/samples.js';
import { read, readJson, shellHook, until } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';

/** Longer than it takes a lock to look stale. */
const NIGHT = 11_000;

let world;
afterEach(() => world.stop());

const outcomes = () => readJson(world.root, 'state/evolve.json').evolve.recent.map(({ outcome }) => outcome);
const owners = () => read(world.root, 'owners').trim().split('\n').map(Number);
const signal = (name, { pid }) => process.kill(-pid, name);

/** Starts two processes. The first is in a beat, whose answer comes when `answer` is called. */
async function inBeat(major) {
  const hook = shellHook({ heartbeat: 'echo $PPID >> owners; echo \'{"user": "wake"}\'' });
  world = await startWorld(major, { files: { 'hooks/a': hook }, settings: { heartbeat_ms: 300 } });
  let answer;
  const answered = new Promise((resolve) => {
    answer = () => resolve('done');
  });
  world.model.on('wake', () => answered);
  const [owner, standby] = [world.opencode, await world.serve()];
  await owner.load();
  await until(() => world.model.chats().length);
  await standby.load();
  // A chat shows that the plugin is running there.
  await (await standby.session()).say('hi');
  return { owner, standby, answer };
}

describe.runIf(RUNS_ALL).each(MAJORS)('a sleep during a beat on opencode %i', { timeout: 180_000 }, (major) => {
  test('leaves the heartbeat with its owner, even if the other wakes first', async () => {
    const { owner, standby, answer } = await inBeat(major);
    for (const each of [standby, owner]) signal('SIGSTOP', each);
    await sleep(NIGHT);
    signal('SIGCONT', standby);
    await sleep(2000);
    signal('SIGCONT', owner);
    answer();
    await until(() => outcomes().length >= 2);
    expect(outcomes().slice(0, 2)).toEqual(['ok', 'ok']);
    expect(new Set(owners())).toEqual(new Set([owner.pid]));
  });

  test('of the owner alone passes the heartbeat on, and that beat is on record', async () => {
    const { owner, standby, answer } = await inBeat(major);
    signal('SIGSTOP', owner);
    await until(() => outcomes().length);
    signal('SIGCONT', owner);
    answer();
    await until(() => owners().length >= 4);
    expect(outcomes()[0]).toBe('failed');
    expect(new Set(owners().slice(1))).toEqual(new Set([standby.pid]));
  });
});
