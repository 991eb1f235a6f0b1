import { join } from 'node:path';
import { folderWith, PACKAGE, read, until } from './scratch.js';
import { startWorld } from './world.js';

const from = (path) => JSON.stringify(join(PACKAGE, path));

const SOURCE = `
import { writeFileSync } from 'node:fs';
import { withSafeNames } from ${from('dist/host/safe-names.js')};
import { adaptV1 } from ${from('dist/host/v1/adapter.js')};
import { adaptV2 } from ${from('dist/host/v2/adapter.js')};

const tools = ['evolve_job_set', 'a_ping', '1_odd'].map((name) => ({ name, description: name, parameters: {}, forPlan: name !== 'evolve_job_set' }));
const quiet = ['response', 'usage', 'status', 'retrying', 'question', 'undone', 'trouble', 'lacks', 'detach', 'discovered',
  'compacting', 'concluding', 'afterTool', 'refusesPrompts', 'agentDefinition'];
const usual = {
  ...Object.fromEntries(quiet.map((name) => [name, () => undefined])),
  message: () => [],
  toolsToOffer: () => ({ withheld: [] }),
  sideRequest: () => ({}),
  permission: () => ({ decision: 'ask' }),
  request: () => ({}),
  beforeTool: () => ({}),
  callTool: (name, _, caller) => caller.ask(name, ['*']).then(() => 'done'),
};

const attach = withSafeNames((host) => {
  const bare = { host, told: [], answers: {} };
  const { port } = Bun.serve({
    hostname: '127.0.0.1',
    port: 0,
    async fetch(request) {
      const [source, ...given] = await request.json();
      try {
        return Response.json({ value: await (0, eval)(source)(bare, ...given) });
      } catch (error) {
        return Response.json({ error: String(error?.message || JSON.stringify(error)) });
      }
    },
  });
  writeFileSync(new URL('port', import.meta.url), String(port));
  const listen = (name) => (...given) => {
    bare.told.push([name, ...given]);
    return (bare.answers[name] ?? usual[name])(...given);
  };
  const listener = Object.fromEntries(Object.keys(usual).map((name) => [name, listen(name)]));
  return { ...listener, tools: () => tools, follows: () => true };
});

export default { id: 'bare', server: (input) => adaptV1(input, attach), setup: (ctx) => adaptV2(ctx, attach) };
`;

/**
 * Real opencode with the adapter alone, and no charts behind it. `inside(action, ...args)` runs a function in opencode, which
 * can use nothing around it. It gets `{host, answers}`, and may put members of the listener into `answers`.
 * `configWith` makes opencode's config from the scripted provider.
 * `told(member, session)` lists the further arguments with which the listener was called.
 */
export async function startBareAdapter(major, configWith) {
  const plugin = folderWith({ 'package.json': { name: 'bare', type: 'module', main: 'index.js' }, 'index.js': SOURCE });
  const world = await startWorld(major, { plugin, serving: false });
  const config = configWith(JSON.parse(world.env().OPENCODE_CONFIG_CONTENT).provider.mock);
  world.opencode = await world.serve({ config });
  const { restart } = world;

  async function inside(action, ...given) {
    const body = JSON.stringify([String(action), ...given]);
    const response = await fetch(`http://127.0.0.1:${read(plugin, 'port')}`, { method: 'POST', body });
    const { value, error } = await response.json();
    if (error) throw new Error(error);
    return value;
  }
  async function load() {
    await world.opencode.load();
    await until(() => inside(async ({ host }) => (await host.agents()).some(({ name }) => name === 'evolve')));
  }
  await load();

  return Object.assign(world, {
    inside,
    restart: (env) => restart({ config, env }).then(load),
    told: (member, { id }) =>
      inside(
        ({ told }, member, id) => told.flatMap(([name, of, ...rest]) => (name === member && of === id ? [rest] : [])),
        member,
        id,
      ),
    reset: () => inside((bare) => void Object.assign(bare, { answers: {} })),
  });
}
