import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startBareAdapter } from '../../support/bare-adapter.js';
import { MAJORS } from '../../support/opencode.js';
import { startProviders } from '../../support/other-providers.js';
import { until } from '../../support/scratch.js';

const CONFIG = {
  permission: {
    bash: 'ask',
    a_ping: 'ask',
    a_fetch: { '*': 'deny', 'https://*': 'ask', 'https://ok/*': 'allow', 'git *': 'allow' },
    'b_*': 'ask',
  },
  agent: {
    deep: { mode: 'primary', model: 'tuned/one', variant: 'high' },
    strict: { mode: 'primary', permission: { b_one: 'deny', b_two: 'allow' } },
  },
};
const TUNED = {
  one: { variants: { high: { reasoningEffort: 'high' } } },
  sized: { limit: { context: 200_000, output: 8000 } },
};
const POLICIES = [{ action: 'tool.use', resource: 'c_banned:*', effect: 'deny' }];

describe.each(MAJORS)('the adapter for opencode %i', (major) => {
  let world;
  let providers;
  beforeAll(async () => {
    providers = await startProviders('gemini');
    world = await startBareAdapter(major, (mock) => ({
      ...CONFIG,
      ...(major === 2 && { policies: POLICIES }),
      provider: { mock, claude: providers.config.claude, tuned: { ...mock, models: TUNED } },
      enabled_providers: ['mock', 'claude', 'tuned'],
    }));
  });
  afterEach(() => world.reset());
  afterAll(() => Promise.all([world.stop(), providers.close()]));

  const shell = (command) => [major === 1 ? 'bash' : 'shell', { command, description: command }];
  const lastRequest = (session) => world.model.chats(session.id).at(-1);

  test("withholds tools, ours and opencode's, from one request only", async () => {
    const session = await world.opencode.session();
    const names = ['question', 'read', 'evolve_job_set', '_1_odd', 'a_ping'];
    const offered = () => names.filter((name) => name in lastRequest(session).tools);
    await world.inside(({ answers }) => {
      answers.toolsToOffer = () => ({ withheld: ['question', 'read', 'evolve_job_set', '1_odd', 'no_such_tool'] });
    });
    await world.use(session, ['evolve_job_set'], ['question', { questions: [] }]);
    expect(offered()).toEqual(['a_ping']);
    expect(await world.told('question', session)).toEqual([]);
    expect(lastRequest(session).results).not.toContain('done');
    await world.reset();
    expect(await world.use(session, ['evolve_job_set'])).toEqual(['done']);
    expect(offered()).toEqual(names);
  });

  describe('refuses a prompt with a reason, and the turn goes on', () => {
    const refuseAll = () =>
      world.inside(({ host, answers }) => {
        answers.refusesPrompts = () => true;
        answers.question = (id, prompt, _, asked) =>
          asked && host.refuse({ id, directory: host.directory }, prompt, 'Nobody is here.');
      });
    const REFUSED = expect.stringContaining('Nobody is here.');

    test('for parallel calls too', async () => {
      await refuseAll();
      const session = await world.opencode.session();
      const calls = [shell('touch a'), ['evolve_job_set'], ['a_ping'], shell('touch b')];
      world.model.on('all at once', { calls }, 'went on');
      await session.say('all at once');
      expect(lastRequest(session).results).toEqual([REFUSED, 'done', REFUSED, REFUSED]);
      const opened = (await world.told('question', session)).filter(([, isOpen]) => isOpen);
      expect(opened.map(([, , asked]) => asked)).toEqual(
        expect.arrayContaining([
          { permission: shell()[0], patterns: ['touch a'] },
          { permission: 'a_ping', patterns: ['*'] },
        ]),
      );
      const address = { id: session.id, directory: world.directory };
      await world.inside(({ host }, ...given) => host.refuse(...given, 'closed already'), address, opened[0][0]);
    });

    test('in a subagent too', async () => {
      await refuseAll();
      const session = await world.opencode.session();
      const task = { description: 'help', prompt: 'as a helper' };
      world.model.on('as a helper', { calls: [shell('touch a'), shell('touch b')] }, ({ results }) => results.join());
      const call =
        major === 1 ? ['task', { ...task, subagent_type: 'general' }] : ['subagent', { ...task, agent: 'general' }];
      const [result] = await world.use(session, call);
      expect(result.match(/Nobody is here/g)).toHaveLength(2);
    });

    test.runIf(major === 1)('and a call that waits for another does not run after an abort', async () => {
      await world.inside(({ answers }) => void Object.assign(answers, { refusesPrompts: () => true }));
      const session = await world.opencode.session();
      world.model.on('stuck', { calls: [['a_ping'], ['evolve_job_set']] });
      await session.send('stuck');
      await until(async () => (await session.questions()).length);
      await session.abort();
      expect(await world.use(session, ['_1_odd'])).toEqual(['done']);
      const begun = await world.told('beforeTool', session);
      expect(begun.map(([{ tool }]) => tool)).toEqual(['a_ping', '1_odd']);
    });
  });

  test("tells what an agent's rules say, and leaves no session behind", async () => {
    const before = (await world.opencode.sessions()).length;
    const cases = [
      ['allow', 'evolve', 'a_other', ['*']],
      ['ask', 'evolve', 'a_ping', ['*']],
      ['deny', 'evolve', 'a_fetch', ['ftp://x']],
      ['ask', 'evolve', 'a_fetch', ['https://x']],
      ['allow', 'evolve', 'a_fetch', ['https://ok/a\nb', 'git']],
      ['ask', 'evolve', 'a_fetch', ['https://ok/a', 'https://x']],
      ['deny', 'evolve', 'a_fetch', ['https://x', 'github']],
      ['deny', 'strict', 'b_one', ['*']],
      ['allow', 'strict', 'b_two', ['*']],
      ['ask', 'strict', 'b_three', ['*']],
      ['deny', 'explore', 'a_other', ['*']],
      ['deny', 'plan', 'evolve_job_set', ['backup']],
      ['allow', 'plan', 'a_other', ['*']],
      ['allow', 'build', 'evolve_job_set', ['backup']],
      [major === 2 ? 'deny' : 'allow', 'evolve', 'c_banned', ['*']],
    ];
    const ruleFor = (given) => world.inside(({ host }, given) => host.ruleFor(...given), given);
    const answers = await Promise.all(cases.map(async ([, ...given]) => [await ruleFor(given), ...given]));
    expect(answers).toEqual(cases);
    await expect(ruleFor(['nobody', 'a_ping', ['*']])).rejects.toThrow('there is no agent "nobody"');
    expect(await world.opencode.sessions()).toHaveLength(before);
  });

  test('tells of a wait to retry, with its cause and its end', async () => {
    const session = await world.opencode.session();
    world.model.on('too fast', { status: 429, error: 'Slow down, please.', headers: { 'retry-after': '600' } });
    const start = Date.now();
    await session.send('too fast');
    const [{ message, until: end }] = await until(async () => (await world.told('retrying', session))[0]);
    expect(message).toContain('Slow down, please.');
    expect(end).toBeGreaterThanOrEqual(start + 600_000);
    expect(end).toBeLessThanOrEqual(Date.now() + 600_000);
    await session.abort();

    const replies = [{ status: 429, headers: { 'retry-after': '1' } }, 'now'];
    world.model.on('once more', () => replies.shift());
    await session.say('once more');
    expect(await world.told('request', session)).toHaveLength(3);
  });

  const prompt = async ({ id }, given) => {
    const before = (await world.told('response', { id })).length;
    await world.inside(({ host }, id, given) => host.prompt({ id, directory: host.directory }, given), id, given);
    await until(async () => (await world.told('response', { id })).length > before);
    await until(async () => (await world.told('status', { id })).at(-1)[0] === 'idle');
  };

  const start = (index, content_block) => ({ type: 'content_block_start', index, content_block });
  const input = (partial_json) => ({
    type: 'content_block_delta',
    index: 0,
    delta: { type: 'input_json_delta', partial_json },
  });
  test.each([
    [
      'that the provider ran',
      [
        start(0, { type: 'server_tool_use', id: 'srvtoolu_1', name: 'web_search', input: {} }),
        input('{"query": "weather"}'),
        { type: 'content_block_stop', index: 0 },
        start(1, { type: 'web_search_tool_result', tool_use_id: 'srvtoolu_1', content: [] }),
        { type: 'content_block_stop', index: 1 },
      ],
    ],
    ['that was cut off', [start(0, { type: 'tool_use', id: 'toolu_1', name: 'read', input: {} }), input('{"file')]],
    [
      'that opencode ran',
      [
        start(0, { type: 'tool_use', id: 'toolu_2', name: '_1_odd', input: {} }),
        { type: 'content_block_stop', index: 0 },
      ],
    ],
  ])('a response with a tool call %s is final exactly if the turn ends with it', async (_, before) => {
    const session = await world.opencode.session();
    const sent = providers.requests.length;
    providers.before = [...before];
    await prompt(session, { text: 'go', agent: 'evolve', model: { providerID: 'claude', modelID: 'claude-test' } });
    const responses = (await world.told('response', session)).flat();
    expect(responses[0].parts.map(({ type }) => type)).toContain('tool');
    expect(responses.map(({ final }) => final)).toEqual(
      providers.requests.length - sent === 1 ? [true] : [false, true],
    );
  });

  test("a prompt keeps the agent's model variant, and another agent does not inherit it", async () => {
    const session = await world.opencode.session();
    const efforts = [];
    for (const agent of ['evolve', 'deep', 'deep', 'evolve']) {
      await prompt(session, { text: 'go', agent, model: { providerID: 'tuned', modelID: 'one' } });
      efforts.push(lastRequest(session).effort);
    }
    expect(efforts).toEqual([undefined, 'high', 'high', undefined]);
  });

  test('a window that opencode only assumes is unknown', async () => {
    const models = await world.inside(({ host }) => host.models());
    const windowOf = (wanted) => models.find(({ name }) => name === wanted).window;
    expect(['tuned/one', 'tuned/sized'].map(windowOf)).toEqual([undefined, 200_000]);
  });

  // At any moment, the date in one of these zones differs from that of the process.
  test.each(['Pacific/Kiritimati', 'Pacific/Pago_Pago'])('the date is given as it is in %s', async (timeZone) => {
    const session = await world.opencode.session();
    await world.inside(({ answers }, timezone) => {
      answers.request = () => ({ timezone, prompt: { text: "Today's date: Mon Jan 01 2001", append: true } });
    }, timeZone);
    const today = () => new Date(new Date().toLocaleString('en-US', { timeZone })).toDateString();
    const before = today();
    await session.say('hi');
    const [told, ...others] = lastRequest(session)
      .system.join('\n')
      .match(/(?<=Today's date: ).*/g);
    expect([before, today()].map((date) => `${date} (${timeZone})`)).toContain(told);
    expect(others).toEqual(['Mon Jan 01 2001']);
  });

  test.runIf(major === 2)("opencode's own midnight adds no other date to a request", async () => {
    await world.restart({ TZ: 'Pacific/Pago_Pago' });
    const { id } = await world.opencode.session();
    const dates = () => JSON.stringify(lastRequest({ id }).messages).match(/Today's date/g);
    await world.opencode.open(id).say('hi');
    await world.restart({ TZ: 'Pacific/Kiritimati' });
    await world.opencode.open(id).say('hi');
    expect(dates()).toHaveLength(2);
    await world.inside(({ answers }) => void Object.assign(answers, { request: () => ({ timezone: 'Europe/Paris' }) }));
    await world.opencode.open(id).say('hi');
    expect(dates()).toHaveLength(1);
  });

  test('knows which texts an undo has taken away, also after a redo, a summary and a restart', async () => {
    const { id } = await world.opencode.session();
    const session = () => world.opencode.open(id);
    const kept = new Map();
    /** Sends a message with a text. The texts that are said to be undone must be those that the model no longer gets. */
    async function say(text) {
      await world.inside(
        (bare, text, kept) => {
          bare.answers.message = async (id, { receipt }) => {
            const undone = [];
            for (const [name, each] of kept)
              if (await bare.host.wasUndone({ id, directory: bare.host.directory }, each)) undone.push(name);
            bare.last = { receipt, undone };
            return [`<${text}>`];
          };
        },
        text,
        [...kept],
      );
      await session().say('hi');
      const { receipt, undone } = await world.inside(({ last }) => last);
      for (const name of undone) kept.delete(name);
      kept.set(text, receipt);
      return {
        undone,
        seen: JSON.stringify(lastRequest({ id }).messages)
          .match(/(?<=<)\d(?=>)/g)
          .sort(),
      };
    }
    async function expectInStep(text) {
      const { seen, undone } = await say(text);
      expect(seen).toEqual([...kept.keys()]);
      return undone;
    }

    for (const text of ['0', '1']) expect(await expectInStep(text)).toEqual([]);
    await session().undo();
    await session().redo();
    expect(await expectInStep('2')).toEqual([]);
    await session().undo();
    // On OpenCode 2 the texts stand before their message, and outlast an undo of that alone.
    expect(await expectInStep('3')).toEqual(major === 1 ? ['2'] : []);
    await session().undo();
    expect(await expectInStep('4')).toEqual(['3']);
    await expectInStep('5');
    await session().undo(3);
    await world.restart();
    expect(await expectInStep('6')).toEqual(major === 1 ? ['1', '4', '5'] : ['2', '4', '5']);
    expect(await expectInStep('7')).toEqual([]);
    await session().compact();
    expect((await say('8')).undone).toEqual([]);
  });
});
