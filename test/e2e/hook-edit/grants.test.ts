import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../../support/bubblewrap.js';
import { cli } from '../../support/cli.js';
import { majorsOr } from '../../support/opencode.js';
import { read, shellHook, writeFiles } from '../../support/scratch.js';
import { helloWorkspace, startWorld } from '../../support/world.js';

const shopHook = (url) => `#!/usr/bin/env python3
import json, os, sys
from urllib.request import Request, urlopen
if sys.argv[1] == "discover":
    print(json.dumps({"stages": [], "tools": [{"name": "orders", "description": "Count the open orders."}]}))
else:
    request = Request("${url}", headers={"Authorization": os.environ["SHOP_TOKEN"]})
    print(json.dumps({"result": urlopen(request).read().decode()}))
`;
const invoke = (name, args) => ['evolve_tool_invoke', { name, args }];
const examplesIn = (page) => [...page.matchAll(/```\w+\n(.*?)\n```/gs)].map(([, text]) => text);

describe.each(majorsOr(1))("the starter's agent on opencode %i", (major) => {
  const env = { PATH: PATH_WITH_BUBBLEWRAP };
  let world;
  let session;
  const run = async (...args) => (await cli(world.root, args, { env })).stdout;
  /** The owner types these words after /evolve, and waits for the answer. */
  async function type(words, answer) {
    await session.command('evolve', words);
    await expect.poll(async () => (await session.shown()).at(-1), { timeout: 60_000 }).toMatch(answer);
  }

  beforeAll(async () => {
    const root = helloWorkspace();
    const confine = whyNoBubblewrap() ? '"environment"' : '"full"';
    const settings = read(root, 'config/evolve.jsonc').replace('"confine": "environment"', `"confine": ${confine}`);
    writeFiles(root, { 'config/evolve.jsonc': settings, '.env': 'SHOP_TOKEN=secret\n' });
    world = await startWorld(major, { root, env });
    session = await world.opencode.session({ agent: 'evolve', directory: root });
  });
  afterAll(() => world.stop());

  test('asks for the grant that an error names, and one line of the owner makes its job work', async () => {
    const shop = createServer(({ headers }, response) =>
      response.end(headers.authorization === 'secret' ? '7 open' : ''),
    );
    await once(shop.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => shop.close());
    const content = shopHook(`http://127.0.0.1:${shop.address().port}/`);
    const orders = invoke('shop_orders');
    const failures = await world.use(
      session,
      ['evolve_hook_write', { hook: 'shop.py', content }],
      orders,
      orders,
      orders,
    );
    expect(await run('doctor')).toMatch(
      /PROBLEM +hooks\/shop.py failed at the last call of its tool orders, for want of a grant/,
    );

    expect(await run('inbox')).toMatch(/shop.py failed at execute_tool: it exited with code 1\s+It is confined/);

    const [page, guess] = await world.use(
      session,
      ['evolve_protocol', { topic: 'grants' }],
      ['evolve_hook_write', { hook: 'shop.py', grants: { env: ['ORDERS_TOKEN'] } }],
    );
    expect(page).toContain('.env has: SHOP_TOKEN.');
    expect(guess).toContain("Not set: ORDERS_TOKEN. The workspace's .env has: SHOP_TOKEN.");
    await type(`review reject ${/accept (\w+)/.exec(guess)[1]}`, /Rejected/);

    const request = JSON.parse(/evolve_hook_write (\{.*?\})\. The owner/.exec(failures.at(-1))[1]);
    const [answer] = await world.use(
      session,
      ['evolve_hook_write', request],
      ['evolve_job_set', { name: 'orders', when: 'weekdays 09:00', prompt: 'Report how many orders are open.' }],
    );
    expect(await run('doctor')).toMatch(/warning +The proposal \w+ .*read SHOP_TOKEN/);
    const [, words] = /^\/evolve (.*)/m.exec(answer);
    await type(words, /From now on, shop.py may .*read SHOP_TOKEN/);
    expect(await run('doctor')).toMatch(/ok +hooks\/shop.py/);
    expect(JSON.parse(await run('status', '--json')).brokenHooks).toEqual([]);

    const report = ({ results }) => ({ call: ['evolve_report', { message: results[0] }] });
    world.model.on('[job orders]', { call: orders }, report, 'done');
    await type('beat --job orders', /Job orders ok/);
    await type('inbox', /7 open/);
    expect(JSON.stringify(world.model.requests)).not.toContain('SHOP_TOKEN=');
  });

  test('calls a new tool in the response that writes it, and is listed in full only what it is not offered', async () => {
    const content = shellHook({
      discover: { stages: [], tools: [{ name: 'now' }] },
      execute_tool: { result: 'sunny' },
    });
    const write = (hook) => ['evolve_hook_write', { hook, content }];
    const calls = [write('sky'), invoke('sky_now'), invoke(...write('sea')), invoke('sea_now')];
    world.model.on('(at once)', { calls }, 'done');
    await session.say('(at once)');
    const { results } = world.model.chats(session.id).at(-1);
    expect([results[1], results[3]]).toEqual(['sunny', 'sunny']);

    const [list] = await world.use(session, ['evolve_tool_list']);
    const { tools } = world.model.chats(session.id).at(-1);
    const inFull = [...list.matchAll(/^(\w+): .*\n {2}\{/gm)].map(([, name]) => name);
    expect(inFull.filter((name) => name in tools)).toEqual([]);
    expect([inFull.includes('sky_now'), list]).toEqual([major === 1, expect.stringContaining('web_page')]);
  });

  test("is shown a guard for a tool that it has, and is warned of a case for one that it hasn't", async () => {
    const [content, cases] = examplesIn((await world.use(session, ['evolve_protocol', { topic: 'guards' }]))[0]);
    const naming = (tool) => ({
      hook: 'guard.py',
      content: content.replaceAll('web_page', tool),
      cases: cases.replaceAll('web_page', tool),
    });
    const { tool, args } = JSON.parse(cases)[0].input;
    const results = await world.use(
      session,
      ['evolve_hook_validate', naming('webfetch')],
      ['evolve_hook_validate', naming('web_fetch')],
      ['evolve_hook_write', { ...naming('webfetch'), grants: { agents: ['build'] } }],
      ['evolve_hook_write', naming('web_page')],
      [tool, args],
    );
    expect(results.map((result) => result.includes('Warning: no agent'))).toEqual([true, true, false, false, false]);
    expect(results.slice(2)).toEqual(
      [/^Proposed/, /^Installed/, /Admin pages stay shut/].map((each) => expect.stringMatching(each)),
    );
  });

  test("sees its pace and a job's diff in its history", async () => {
    const [, , history] = await world.use(
      session,
      ['evolve_heartbeat_set', { every_secs: 3600 }],
      ['evolve_job_set', { name: 'orders', when: 'weekdays 10:00', prompt: 'Report how many orders are open.' }],
      ['evolve_history'],
    );
    expect(history).toMatch(/^\w+ \S+ Set the job orders.*changes of pace:\n\S+ Beats come every 3600 seconds/s);
    const [diff, ofJob] = await world.use(
      session,
      ['evolve_history', { commit: history.slice(0, 8) }],
      ['evolve_history', { file: 'jobs/orders' }],
    );
    expect([diff, ofJob.split('\n').length]).toEqual([expect.stringContaining('+when: weekdays 10:00'), 2]);
    expect(await run('history')).toMatch(/With the grant to .*SHOP_TOKEN.*pace: changed\n +Beats come every 3600/s);
  });
});
