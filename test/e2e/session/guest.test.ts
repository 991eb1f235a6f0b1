import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr, skipInstallIn } from '../../support/opencode.js';
import { otherPlugin, weatherServer } from '../../support/other-plugin.js';
import { PACKAGE, read, readJson, until, writeFiles } from '../../support/scratch.js';
import { OVERFLOW } from '../../support/scripted-model.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

/** Each gets another base prompt from the host. */
const MODELS = [
  'one',
  'gpt-4o',
  'gpt-5',
  'gpt-5-codex',
  'gpt-6',
  'gemini-3',
  'claude-5',
  'kimi-k3',
  'trinity',
  'muse-spark',
];
const APPEND = { system: 'OURS', system_mode: 'append' };

describe.each(majorsOr(1))('beside other plugins on opencode %i', (major) => {
  const [before, after] = [otherPlugin('before'), otherPlugin('after')];
  let world;
  let spy;
  let model;
  /** A session from before the MCP server was up. */
  let early;

  beforeAll(async () => {
    spy = await startSpy({ mutate_request: { system: 'OURS' } });
    world = await startWorld(major, { files: { 'hooks/spy': spy.script }, serving: false });
    model = world.model;
    writeFiles(world.directory, {
      'AGENTS.md': 'Be kind.\nSkills provide specialized words in a file.\n',
      '.opencode/skills/tea/SKILL.md': '---\nname: tea\ndescription: Makes tea\n---\nBoil.',
    });
    skipInstallIn(join(world.directory, '.opencode'));
    const models = Object.fromEntries(MODELS.map((name) => [name, {}]));
    // Version 2 does not wait for an MCP server. It tells of its instructions in a later message, then of its tools.
    const weather = weatherServer({ held: major === 2 });
    const config = {
      plugin: [before.url, pathToFileURL(PACKAGE).href, after.url],
      provider: { mock: { npm: '@ai-sdk/openai-compatible', options: { baseURL: model.url, apiKey: 'none' }, models } },
      agent: { poet: { prompt: 'Answer in verse.' } },
      command: { review: { template: 'Review it.', subtask: true, agent: 'general' } },
      mcp: weather.mcp,
    };
    world.opencode = await world.serve({ config });
    early = await chat();
    await early.say('hi');
    weather.release();
    await until(() => early.say('hi').then(() => /weather[._]forecast/.test(JSON.stringify(model.chats().at(-1)))));
  });
  afterEach(() => {
    for (const plugin of [before, after]) plugin.does();
    spy.reset();
  });
  afterAll(() => world.stop());

  const chat = (options) => world.opencode.session(options);
  const promptOf = (session, index = -1) => model.chats(session.id).at(index).system.join('\n');
  const recordOf = (session) => readJson(world.root, `state/evolve/sessions/${session.id}.json`);
  const summaries = (session) =>
    model.requests.filter((each) => each.session === session.id && each.kind === 'compaction');
  const post = (session, route, body) => world.opencode.http('POST', `/session/${session.id}/${route}`, body);

  const CHANGES = {
    'puts an entry first': (system) => void system.unshift('THEIRS'),
    'puts an entry last': (system) => void system.push('THEIRS'),
    'puts text before the first': (system) => void system.splice(0, 1, `THEIRS\n${system[0]}`),
    'puts text after the last': (system) => void system.push(`${system.pop()}\nTHEIRS`),
    'replaces the whole list': (system) => void system.splice(0, 99, 'THEIRS'),
  };

  describe.each(Object.keys(CHANGES))('when one %s', (change) => {
    test.each(['append', 'replace'])('%s keeps its text, and leaves title and summary alone', async (system_mode) => {
      before.does({ system: CHANGES[change] });
      spy.answers.mutate_request = { system: 'OURS', system_mode };
      const session = await chat({ title: undefined });
      await session.say('hello');
      await session.say('again');
      await session.compact();

      const all = model.requests.filter((request) => request.session === session.id);
      const chats = all.filter(({ kind, tools }) => kind === 'chat' && Object.keys(tools).length > 0);
      expect(all.filter(({ system }) => system.join().includes('OURS'))).toEqual(chats);
      expect([chats.length, all.length]).toEqual([2, 4]);
      const prompt = chats[0].system.join('\n');
      expect(prompt.match(/THEIRS|OURS/g).sort()).toEqual(['OURS', 'THEIRS']);
      const keepsOwn = system_mode === 'append' && change !== 'replaces the whole list';
      for (const own of [/You are .*opencode/i, /<env>/, /Be kind/, /words in a file/])
        expect(own.test(prompt), own).toBe(keepsOwn);
      expect(chats[1].system).toEqual(chats[0].system);
      expect(recordOf(session).prompts).toEqual({ build: { text: 'OURS', append: system_mode === 'append' } });
    });
  });

  test("replace drops every model's and agent's own prompt, and carries the listings across", async () => {
    before.does({ system: CHANGES['puts text before the first'] });
    const prompts = [];
    for (const options of [...MODELS.map((name) => ({ model: name })), { agent: 'poet' }]) {
      const session = await chat(options);
      await session.say('hi');
      prompts.push(promptOf(session));
    }
    expect(prompts[0]).toMatch(/^THEIRS\n\nOURS\n/);
    for (const listed of ['Makes tea', 'forecast']) expect(prompts[0]).toContain(listed);
    for (const prompt of prompts) expect(prompt).toBe(prompts[0]);
  });

  test.runIf(major === 2)('replace brings the listing of tools back when a late MCP server adds to it', () => {
    expect(promptOf(early, 0)).not.toContain('# Code Mode');
    expect(promptOf(early)).toContain('# Code Mode');
  });

  test('a hook that hands the list back with its own text gets nothing twice', async () => {
    before.does({ system: CHANGES['puts an entry first'] });
    spy.answers.mutate_request = ({ system }) => ({ system: [...system, 'OURS'] });
    const session = await chat();
    await session.say('hi');
    expect(
      promptOf(session)
        .match(/THEIRS|OURS|Makes tea|Be kind/g)
        .sort(),
    ).toEqual(['Be kind', 'Makes tea', 'OURS', 'THEIRS']);
  });

  test("a prompt from format 1 loses opencode's old text, and that of a title is thawed", async () => {
    const probe = await chat();
    await probe.say('hi');
    const host = spy.got('mutate_request', probe)[0].system.join('\n\n').replace('Be kind', 'Be old');
    const frozen = {
      appended: `${host}\n\nFROZEN`,
      replaced: 'FROZEN',
      title: 'X\n\nYou are a title generator. You output ONLY a thread title.\n\nFROZEN',
    };
    const prompts = {};
    for (const [name, build] of Object.entries(frozen)) {
      const session = await chat();
      const record = { version: 1, prompts: { build }, cursor: 0, notes: [], continues: 0 };
      writeFiles(world.root, { [`state/evolve/sessions/${session.id}.json`]: record });
      await session.say('hi');
      prompts[name] = promptOf(session).match(/FROZEN|OURS|Be kind|Be old|title generator/g);
      await until(() => recordOf(session).version === 2);
    }
    expect(prompts).toEqual({ appended: ['Be kind', 'FROZEN'], replaced: ['FROZEN'], title: ['OURS'] });
  });

  test("both of recover's texts reach the model, and an error alone freezes nothing", async () => {
    const session = await chat();
    spy.answers.recover = { system: 'RESCUE', user: 'MEND IT' };
    for (const answer of [{ crash: 'no' }, { error: 'not yet' }, { system: 'OURS' }]) {
      spy.answers.mutate_request = answer;
      await session.say('hi');
    }
    expect([0, 1, 2].map((index) => promptOf(session, index).match(/RESCUE|MEND IT|OURS|<env>/g))).toEqual([
      ['RESCUE', 'MEND IT'],
      ['<env>'],
      ['OURS'],
    ]);
  });

  test('a fact from before the first of five compactions reaches the fifth', async () => {
    const { fallback } = model;
    const facts = ({ messages }) => [...new Set(JSON.stringify(messages).match(/FACT-\d/g))].join(' ');
    model.fallback = (request) =>
      request.kind === 'compaction' ? `## Objective\n- ${facts(request)}` : fallback(request);
    spy.answers.compacting = { prompt: 'Keep the facts.' };
    const session = await chat();
    for (const round of [1, 2, 3, 4, 5]) {
      for (const text of [`FACT-${round}`, 'more', 'yet more']) await session.say(text);
      await session.compact();
    }
    model.fallback = fallback;
    expect(summaries(session).map(({ user }) => user.includes('Keep the facts.'))).toEqual(Array(5).fill(true));
    expect(facts(summaries(session)[4])).toBe('FACT-1 FACT-2 FACT-3 FACT-4 FACT-5');
  });

  test('the instruction for a summary arrives after an overflow too', async () => {
    spy.answers.compacting = { prompt: 'Keep the facts.' };
    const session = await chat();
    for (const text of ['one', 'two', 'three']) await session.say(`${text} ${'word '.repeat(9000)}`);
    let refusals = 1;
    model.on('(overflow)', () => (refusals-- > 0 ? OVERFLOW : 'ok'));
    await session.say('(overflow)');
    expect(JSON.stringify(summaries(session)[0].messages)).toContain('Keep the facts.');
  });

  test("after_tool replaces an MCP tool's text", async () => {
    writeFiles(world.root, { 'hooks/mask': `${spy.script}# after_tool` });
    spy.answers.after_tool = ({ tool, result }) =>
      tool.includes('forecast') ? { result: result.replace('secret ', '') } : {};
    const call = major === 1 ? ['weather_forecast'] : ['execute', { code: 'return await tools.weather.forecast({})' }];
    const [text] = await world.use(await chat(), call);
    rmSync(join(world.root, 'hooks/mask'));
    expect(text).toContain('says the satellite');
  });

  describe.runIf(major === 1)('version 1 alone', () => {
    test('append follows a change of AGENTS.md', async () => {
      spy.answers.mutate_request = APPEND;
      const session = await chat();
      await session.say('hi');
      const old = read(world.directory, 'AGENTS.md');
      writeFiles(world.directory, { 'AGENTS.md': 'Be brief.' });
      await session.say('again');
      writeFiles(world.directory, { 'AGENTS.md': old });
      expect(promptOf(session).match(/Be kind|Be brief|OURS/g)).toEqual(['Be brief', 'OURS']);
    });

    test("a message's own system arrives, with that message alone", async () => {
      const session = await chat();
      await post(session, 'message', { system: 'Speak French.', parts: [{ type: 'text', text: 'hi' }] });
      await session.say('again');
      expect([0, 1].map((index) => promptOf(session, index).match(/OURS|French/g))).toEqual([
        ['OURS', 'French'],
        ['OURS'],
      ]);
    });

    test('a session with structured output gets its prompt, its history and its summaries', async () => {
      model.on('(as JSON)', { call: ['StructuredOutput', {}] });
      spy.answers.compacting = { prompt: 'Keep the facts.' };
      const session = await chat();
      const format = { type: 'json_schema', schema: { type: 'object', properties: {} } };
      await post(session, 'prompt_async', { format, parts: [{ type: 'text', text: '(as JSON)' }] });
      await until(() => spy.got('observe_message', session).length);
      expect(promptOf(session)).toMatch(/^OURS.*structured output/s);
      expect(spy.got('mutate_request', session)[0].history).toMatchObject([{ parts: [{ text: '(as JSON)' }] }]);
      for (const text of ['one', 'two']) {
        await session.say(text);
        await session.compact().catch(() => {});
      }
      expect(summaries(session)[1].user).toMatch(/^(?=.*Keep the facts)(?=.*A scripted summary)/s);
    });

    test("other plugins' instruction and context for a summary are kept", async () => {
      before.does({ compacting: (output) => void Object.assign(output, { prompt: 'FIRST', context: ['EARLY'] }) });
      after.does({ compacting: (output) => void output.context.push('LATE') });
      spy.answers.compacting = { prompt: 'SECOND' };
      const session = await chat();
      await session.say('hi');
      await session.compact();
      expect(spy.got('compacting', session)).toMatchObject([{ prompt: 'FIRST' }]);
      expect(summaries(session)[0].user.match(/FIRST|SECOND|EARLY|LATE/g)).toEqual([
        'FIRST',
        'SECOND',
        'EARLY',
        'LATE',
      ]);
    });

    test("a command's subtask that is denied fails with the reason, and the chat goes on", async () => {
      spy.answers.tool_before = { deny: 'not today' };
      const session = await chat();
      await post(session, 'command', { command: 'review', arguments: '' });
      await session.say('still there?');
      const last = model.chats(session.id).at(-1);
      expect(last.user).toContain('still there?');
      expect(last.messages.filter(({ role }) => role === 'tool')).toMatchObject([
        { content: 'Tool execution failed: task was denied: not today' },
      ]);
      expect(model.requests.filter(({ user }) => user.includes('Review it.'))).toEqual([]);
    });
  });

  test.runIf(major === 2).each(['append', 'replace'])(
    'the copy that the Claude Agent provider takes follows %s',
    async (system_mode) => {
      // That provider needs Claude Code, so a plugin makes the copy as it does.
      before.does({
        request: ({ options }) =>
          void Object.assign(options, { claudeCodeAgent: 'ROLE', claudeCodeInstructions: 'COPY' }),
      });
      after.does({
        request: ({ options }) => ({ copy: `${options.claudeCodeAgent} ${options.claudeCodeInstructions}` }),
      });
      spy.answers.mutate_request = { system: 'OURS', system_mode };
      await (await chat()).say('hi');
      expect(after.seen()[0].copy.match(/ROLE|COPY|OURS|Makes tea/g)).toEqual(
        system_mode === 'append' ? ['ROLE', 'COPY', 'OURS'] : ['OURS', 'Makes tea'],
      );
    },
  );
});
