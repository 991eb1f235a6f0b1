import { execa } from 'execa';
import { afterEach, expect, test } from 'vitest';
import { binaryOf, freePort } from '../../support/opencode.js';
import { RUNS_ALL } from '../../support/samples.js';
import { alertsOf, logOf, readJson, shellHook, until } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';

let world;
const opencode = (...args) =>
  execa(binaryOf(2), args, {
    cwd: world.directory,
    env: world.env(),
    extendEnv: false,
    stdin: 'ignore',
    timeout: 80_000,
  });

async function startService(options) {
  world = await startWorld(2, { ...options, serving: false });
  // The developer's own service may have the usual port.
  await opencode('service', 'set', 'port', String(await freePort()));
}

afterEach(async () => {
  await opencode('service', 'stop');
  await world.stop();
});

const isResumed = ({ user }) => user.includes('The server restarted');
const helper = (more) => ({ call: ['subagent', { description: 'd', prompt: '(sub)', agent: 'general', ...more }] });

test.each([
  ['in its own session', { hang: true }],
  ...(RUNS_ALL
    ? [
        ['in a subagent', helper()],
        ['in a subagent in the background', helper({ background: true })],
      ]
    : []),
])("when OpenCode 2's service restarts while a beat works %s, it is not resumed, and beats go on", async (_, reply) => {
  const hook = shellHook({ heartbeat: 'echo >> beats; echo "{\\"user\\": \\"<$(wc -l < beats | tr -d " ")>\\"}"' });
  await startService({ files: { 'hooks/a': hook }, settings: { heartbeat_ms: 1000 } });
  world.model.on('<1>', reply, { hang: true });
  world.model.on('(sub)', { hang: true });
  world.model.on('The server restarted', { hang: true });
  world.model.on('<2>', 'ok');
  await opencode('run', 'hi');
  await until(() => world.model.chats().some(({ user }) => user.includes(reply.hang ? '<1>' : '(sub)')));
  await opencode('service', 'restart');

  const outcomes = () => readJson(world.root, 'state/evolve.json').evolve.recent.map(({ outcome }) => outcome);
  await until(() => outcomes().includes('ok'));
  expect(world.model.chats().filter(({ user }) => isResumed({ user }) && !user.includes('[heartbeat]'))).toEqual([]);
});

test.runIf(RUNS_ALL)("a person's turn is resumed", async () => {
  await startService({ files: { 'hooks/a': shellHook({ mutate_request: { system: 'OURS' } }) } });
  world.model.on('work', { hang: true });
  world.model.on('The server restarted', 'went on');
  const run = opencode('run', 'work').catch(() => {});
  await until(() => world.model.chats().length);
  await opencode('service', 'restart');
  expect((await until(() => world.model.chats().find(isResumed))).system.join()).toContain('OURS');
  await run;
});

test.runIf(RUNS_ALL && process.platform === 'linux')(
  "a hook's run that reads stdin turns no hooks off, and does not go on without end",
  async () => {
    const idle = `cd "$TMPDIR" && echo "judge this" | ${binaryOf(2)} run >&2; true`;
    const hook = shellHook({ mutate_request: { system: 'OURS' }, idle });
    await startService({ files: { 'hooks/judge': hook }, settings: { hook_timeout: 80_000 } });
    await opencode('run', 'hi');
    await until(() => logOf(world.root).filter(({ stage }) => stage === 'idle').length === 4, 80_000);
    expect(world.model.chats().map(({ system }) => system.join().includes('OURS'))).toEqual(Array(4).fill(true));
    expect(alertsOf(world.root)).toEqual([expect.stringContaining('--standalone')]);
  },
);
