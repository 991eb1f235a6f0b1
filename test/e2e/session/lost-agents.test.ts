import { pathToFileURL } from 'node:url';
import { afterEach, expect, test } from 'vitest';
import { cli } from '../../support/cli.js';
import { majorsOr } from '../../support/opencode.js';
import { otherPlugin } from '../../support/other-plugin.js';
import { PACKAGE, read, readJson, shellHook, until } from '../../support/scratch.js';
import { startWorld } from '../../support/world.js';

const HOOK = shellHook({ heartbeat: { user: 'wake' } });
const FILES = { 'hooks/a': HOOK, 'prompts/kept.md': 'as it was\n', 'prompts/open.md': 'as it was\n' };

let world;
afterEach(() => world.stop());

/** A beat must not get the looser rules of `build`. */
async function start(major, other, agent = { build: { permission: { evolve_prompt_list: 'allow' } } }) {
  const permission = { evolve_prompt_write: { 'open.md': 'allow' }, evolve_prompt_list: 'deny' };
  const config = { plugin: [pathToFileURL(PACKAGE).href, other.url], permission, agent };
  const settings = { heartbeat_ms: 3_600_000, agents: ['plan', 'build'] };
  world = await startWorld(major, { files: FILES, settings, config });
}

const WAYS = {
  async 'to a request in the middle of a reload'(major, other) {
    const hasOurs = async () => (await world.opencode.load(world.root)).some(({ name }) => name === 'evolve');
    await start(major, other);
    expect(await hasOurs()).toBe(true);
    other.does({ dispose: () => ({ isDisposing: true }) });
    other.hold();
    const reloaded = world.opencode.http('POST', '/global/dispose');
    await until(() => other.seen().length);
    expect(await hasOurs()).toBe(false);
    other.release();
    await reloaded;
  },

  async 'to a plugin that replaces them'(major, other) {
    other.does({
      config: (config) => void Object.assign(config, { agent: { build: config.agent.build } }),
      agents: (agents) => {
        agents.remove('evolve');
        agents.update('plan', (plan) => {
          plan.permissions = plan.permissions.filter(({ action, effect }) => effect !== 'deny' || action === 'edit');
        });
      },
    });
    await start(major, other);
  },
};

test.each([
  [1, 'to a request in the middle of a reload'],
  [1, 'to a plugin that replaces them'],
  [2, 'to a plugin that replaces them'],
])(
  'when opencode %i loses our agents %s, plan writes only what a rule allows, and beats go on under the same rules',
  async (major, way) => {
    await WAYS[way](major, otherPlugin('other'));
    const write = (prompt) => ['evolve_prompt_write', { prompt, content: 'planned\n' }];
    const changedHook = { hook: 'a', content: `${HOOK}# planned\n` };

    const planning = await world.opencode.session({ agent: 'plan', directory: world.root });
    // Version 2 slips a reminder into the first turn.
    await planning.say('hi');
    const answers = await world.use(
      planning,
      write('kept.md'),
      ['evolve_hook_write', changedHook],
      ['evolve_tool_invoke', { name: 'evolve_hook_write', args: changedHook }],
      ['evolve_heartbeat_set', { enabled: false }],
      write('open.md'),
      ['evolve_prompt_read', { prompt: 'kept.md' }],
    );
    expect(Object.keys(FILES).map((file) => read(world.root, file))).toEqual([HOOK, 'as it was\n', 'planned\n']);
    expect(answers).toEqual([
      ...Array(4).fill(expect.stringContaining('The plan agent may not use')),
      expect.stringMatching(/^Saved/),
      'as it was',
    ]);
    const building = await world.opencode.session({ directory: world.root });
    expect(await world.use(building, write('kept.md'))).toEqual([expect.stringMatching(/^Saved/)]);

    await until(() => readJson(world.root, 'state/evolve.json').evolve);
    world.model.on('wake', { call: ['evolve_prompt_read', { prompt: 'open.md' }] }, 'done');
    for (const _ of [1, 2]) {
      expect(JSON.parse((await cli(world.root, ['beat', '--json'])).stdout)).toMatchObject({ outcome: 'ok' });
      const { results, tools } = world.model.chats().at(-1);
      expect(results).toEqual(['planned']);
      expect(tools).not.toHaveProperty('evolve_prompt_list');
    }
  },
);

test.each(majorsOr(2))('opencode %i does not get back the plain agent that the user has disabled', async (major) => {
  await start(major, otherPlugin('other'), { evolve: { disable: true } });
  await world.opencode.load();
  await until(() => readJson(world.root, 'state/evolve.json').evolve);
  const { stdout, stderr } = await cli(world.root, ['beat']);
  expect(stdout + stderr).toContain('"evolve" is not an agent');
  expect(world.model.requests).toEqual([]);
});
