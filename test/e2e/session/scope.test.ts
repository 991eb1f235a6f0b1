import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { alertsOf, until, writeFiles } from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

describe.each(majorsOr(1))('where hooks apply on opencode %i', (major) => {
  let world;
  let spy;
  const config = { agent: { mine: { prompt: 'Mine. <MARK>', description: 'Mine', mode: 'primary' } } };
  const settle = (settings) => writeFiles(world.root, { 'config/evolve.jsonc': { heartbeat_ms: 0, ...settings } });
  const task = major === 1 ? ['task', { subagent_type: 'general' }] : ['subagent', { agent: 'general' }];
  const delegate = (prompt) => [task[0], { ...task[1], description: 'help', prompt }];

  beforeAll(async () => {
    spy = await startSpy({
      discover: { tools: [{ name: 'ping' }] },
      mutate_request: { system: 'OURS' },
      compacting: { prompt: 'OURS' },
    });
    const files = { 'hooks/spy': spy.script, 'prompts/compaction.md': 'OURS' };
    world = await startWorld(major, { files, config, settings: { agents: ['mine'], heartbeat_ms: 0 } });
    await world.opencode.load();
  });
  afterAll(() => world.stop());

  test("another agent's requests are what they are with no plugin, and no hook starts", async () => {
    world.model.on(
      '(work)',
      { call: ['read', major === 1 ? { filePath: 'README.md' } : { path: 'README.md' }] },
      { call: delegate('sub') },
      'done',
    );
    async function requestsOf(opencode) {
      const from = world.model.requests.length;
      const session = await opencode.session();
      await session.say('(work)');
      await session.compact();
      const requests = world.model.requests.slice(from).map(({ messages, tools }) => ({ messages, tools }));
      return JSON.parse(JSON.stringify(requests).replace(/(ses|call)_\w+/g, '$1'));
    }
    const withPlugin = await requestsOf(world.opencode);
    const bare = await world.serve({ plugin: null });
    expect(withPlugin).toEqual(await requestsOf(bare));
    await bare.stop();
    expect(withPlugin).toHaveLength(5);
    expect(spy.calls.map(({ hook }) => hook)).toEqual(['discover']);
  });

  test("a listed agent, its subagents and the heartbeat's agent get hooks and tools, also in a session that changes agent", async () => {
    const session = await world.opencode.session({ agent: 'mine' });
    await world.use(session, delegate('a subtask of mine'));
    for (const agent of ['build', 'evolve']) await session.say('hi', agent);
    const shaped = ({ system, tools }) => [system.join().includes('OURS'), 'spy_ping' in tools];
    const ours = [true, true];
    const own = world.model.chats(session.id).filter(({ user }) => !user.includes('a subtask'));
    expect(own.map(shaped)).toEqual([ours, ours, [false, false], ours]);
    expect(shaped(world.model.chats().find(({ user }) => user.includes('a subtask of mine')))).toEqual(ours);
    await until(() => spy.got('idle', session).at(-1)?.session.agent === 'evolve');
    expect(spy.calls.filter((call) => call.session.agent === 'build')).toEqual([]);
  });

  test("a name that is nearly an agent's is reported", async () => {
    settle({ agents: ['Build'] });
    await (await world.opencode.session()).say('hi');
    expect(alertsOf(world.root)).toEqual([expect.stringMatching(/"build".*"Build"/)]);
  });

  test('with agent_marker, only a prompt that holds it goes through mutate_request', async () => {
    settle({ agent_marker: '<MARK>', system_mode: 'append', dynamic_tools: false });
    const session = await world.opencode.session();
    for (const agent of ['build', 'mine']) await session.say('hi', agent);
    const seen = world.model
      .chats(session.id)
      .map(({ system, tools }) => [system.join().match(/Mine|OURS/g), 'spy_ping' in tools]);
    expect(seen).toEqual([
      [null, true],
      [['Mine', 'OURS'], true],
    ]);
    expect(spy.got('mutate_request', session)).toHaveLength(1);
  });
});
