import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isHeartbeatRunning } from '../../src/actors/heartbeat/heartbeat-status.js';
import { askForBeat } from '../../src/runtime/commands/beat.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { cli } from './cli.js';
import { readJson, until, writeFiles } from './scratch.js';
import { startSpy } from './spy-hook.js';
import { startWorld } from './world.js';

const RARELY = { heartbeat_ms: 3_600_000 };

/** A world whose beats come when a test asks for one, as `opencode-evolve beat` does. */
export async function startBeating(major, { files, discover, ...options } = {}) {
  const spy = await startSpy({
    discover: discover ?? {
      name: 'spy',
      tools: [{ name: 'ping' }, { name: 'guarded' }],
      stages: ['heartbeat', 'idle', 'recover', 'format_notification'],
    },
    heartbeat: { system: 'beat prompt', user: 'wake' },
    execute_tool: { result: 'pong' },
  });
  const world = await startWorld(major, {
    files: { 'hooks/spy': spy.script, ...files },
    settings: RARELY,
    serving: false,
    ...options,
  });
  const env = withPrices(world.env());
  world.opencode = await world.serve({ env });
  const { fallback } = world.model;
  const run = async (...args) => JSON.parse((await cli(world.root, [...args, '--json'])).stdout);
  const workspace = () => new Workspace(world.root);
  const state = () => readJson(world.root, 'state/evolve.json');
  const inboxFile = () => join(world.root, 'state/evolve/inbox.json');
  const inbox = () => (existsSync(inboxFile()) ? readJson(inboxFile()).reports : []);
  await world.opencode.load();
  await until(() => state().evolve);

  return Object.assign(world, {
    spy,
    state,
    run,
    async beat() {
      // A chat's `idle` may still be running, and a beat is refused while its own session is busy.
      await until(() => workspace().locks.held('busy-').length === 0);
      const { beat, ...rest } = await askForBeat(workspace());
      return { tokens: 0, ...beat, ...rest };
    },
    isRunning: () => isHeartbeatRunning(workspace()),
    configure: (settings) => writeFiles(world.root, { 'config/evolve.jsonc': { ...RARELY, ...settings } }),
    /** Answers the agent's requests with what `reply` gives for each, or else as usual. */
    answer(reply) {
      world.model.fallback = (request) => (request.kind === 'chat' && reply(request)) || fallback(request);
    },
    /** The messages of the alerts in the inbox that match. */
    alerts: (pattern) => inbox().flatMap(({ message }) => (pattern.test(message) ? [message] : [])),
    billed: () => world.model.requests.reduce((sum, { billed = 0 }) => sum + billed, 0),
    reset() {
      spy.reset();
      world.model.fallback = fallback;
      world.configure({});
    },
  });
}

/** `mock/two` costs 1 for each thousand tokens of any kind. `mock/one` has no price. */
function withPrices({ OPENCODE_CONFIG_CONTENT }) {
  const config = JSON.parse(OPENCODE_CONFIG_CONTENT);
  config.provider.mock.models.two = { cost: { input: 1000, output: 1000, cache_read: 1000, cache_write: 1000 } };
  return { OPENCODE_CONFIG_CONTENT: JSON.stringify(config) };
}
