import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { majorsOr, skipInstallIn } from '../../support/opencode.js';
import {
  alertsOf,
  folderWith,
  git,
  HELLO,
  read,
  shellHook,
  subjects,
  until,
  writeFiles,
} from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

const NO_RM = shellHook({
  discover: { guard: true, stages: ['tool_before'] },
  tool_before: `if [ -e broken ]; then exit 1; elif grep -q 'rm -rf'; then echo '{"deny": "Too much."}'; fi`,
});
const asking = (name) => ({
  name,
  parameters: { what: { type: 'string' } },
  permission: { arg: 'what', default: 'ask' },
});

describe.each(majorsOr(1))('hooks for other agents on opencode %i', (major) => {
  let world;
  let mine;
  let shared;
  const shell = (command) => [major === 1 ? 'bash' : 'shell', { command, description: 'a command' }];
  const delegate = (prompt) => [
    major === 1 ? 'task' : 'subagent',
    { [major === 1 ? 'subagent_type' : 'agent']: 'general', description: 'help', prompt },
  ];
  const grant = (hook_grants, more) =>
    writeFiles(world.root, {
      'config/evolve.jsonc': {
        heartbeat_ms: 0,
        agents: ['evolve'],
        timezone: 'Pacific/Kiritimati',
        hook_grants,
        ...more,
      },
    });
  const chat = (options) => world.opencode.session({ agent: 'build', ...options });
  const last = (session) => world.model.chats(session.id).at(-1);
  async function firstRequest(options) {
    const session = await chat(options);
    await session.say('hi');
    return JSON.parse(JSON.stringify(last(session)).replace(/ses_\w+/g, 'ses'));
  }

  beforeAll(async () => {
    mine = await startSpy({
      discover: { tools: [{ name: 'ping' }] },
      mutate_request: { system: 'You are Hello.' },
      format_notification: { message: 'NOTIFIED' },
      recover: { system: 'RECOVER', user: 'RECOVER' },
      execute_tool: { result: 'pong', notify: [{}], actions: [{ type: 'report', message: 'REPORTED' }] },
    });
    shared = await startSpy({
      discover: { tools: [{ name: 'ping' }, asking('risky'), asking('allowed'), asking('denied')] },
      mutate_request: { system: 'SHARED', system_mode: 'append' },
      execute_tool: { result: 'done it' },
    });
    const files = {
      'hooks/mine': mine.script,
      'hooks/shared': shared.script,
      'hooks/no-rm': NO_RM,
      'prompts/compaction.md': 'SUMMARISE AS HELLO',
      '.opencode/agents/evolve.md': read(HELLO, '.opencode/agents/evolve.md'),
    };
    const config = {
      permission: { '*': 'allow', 'shared_allow*': 'allow', shared_denied: 'deny' },
      agent: { trusting: { mode: 'primary', prompt: 'Trust.', permission: { '*': 'allow' } } },
    };
    world = await startWorld(major, { files, config, settings: { heartbeat_ms: 0 }, serving: false });
    skipInstallIn(join(world.root, '.opencode'));
    git(world.directory, 'init', '-q');
    git(world.directory, 'commit', '-q', '--allow-empty', '-m', 'theirs');
    world.opencode = await world.serve();
  });
  beforeEach(() => shared.reset());
  afterAll(() => world.stop());

  test("a granted guard holds for an agent and its subagents, and changes neither's requests", async () => {
    grant({});
    const before = await firstRequest();
    grant({ 'no-rm': { agents: ['build'] } });
    const after = await firstRequest();
    expect([after.messages, after.tools]).toEqual([before.messages, before.tools]);

    writeFiles(world.directory, { 'work/a': 'a' });
    world.model.on('(subtask)', { call: shell('rm -rf work') }, 'tried');
    const [own] = await world.use(await chat(), shell('rm -rf work'), delegate('(subtask)'), shell('touch made'));
    const [below] = world.model.chats().findLast(({ user }) => user.includes('(subtask)')).results;
    expect([own, below]).toEqual([expect.stringContaining('Too much.'), expect.stringContaining('Too much.')]);
    expect(['work', 'made'].map((name) => existsSync(join(world.directory, name)))).toEqual([true, true]);
    expect(subjects(world.directory)).toEqual(['theirs']);
    expect(mine.calls.filter(({ session }) => session?.agent === 'build')).toEqual([]);

    await world.use(await chat({ agent: 'trusting' }), shell('rm -rf work'));
    expect(existsSync(join(world.directory, 'work'))).toBe(false);
  });

  test('a message that is typed ahead to another agent lifts no guard from the answer that is under way', async () => {
    grant({ 'no-rm': { agents: ['build'] } });
    writeFiles(world.directory, { 'work/a': 'a' });
    const session = await chat();
    const { http } = world.opencode;
    async function typeAhead() {
      if (major === 2) await http('POST', `/api/session/${session.id}/agent`, { agent: 'trusting' });
      const other = world.opencode.open(session.id, { agent: 'trusting' });
      await (major === 1 ? other.note('(ahead)') : other.send('(ahead)'));
      return { call: shell('rm -rf work') };
    }
    world.model.on('(slow)', typeAhead, 'tried');
    world.model.on('(ahead)', { call: shell('rm -rf work/a') }, 'done');
    await session.say('(slow)');
    await until(() => !existsSync(join(world.directory, 'work/a')));
    expect(existsSync(join(world.directory, 'work'))).toBe(true);
  });

  test.runIf(major === 2)('a subagent in the background keeps its guard when the session changes agent', async () => {
    grant({ 'no-rm': { agents: ['build'] } });
    const session = await chat();
    let hasChanged = false;
    world.model.on('(behind)', () => until(() => hasChanged && { call: shell('rm -rf work') }), 'tried');
    const [tool, args] = delegate('(behind)');
    await world.use(session, [tool, { ...args, background: true }]);
    await world.opencode.http('POST', `/api/session/${session.id}/agent`, { agent: 'trusting' });
    await session.send('(meanwhile)');
    hasChanged = await until(() => last(session).user.includes('(meanwhile)'));
    const { results } = await until(() =>
      world.model.chats().find(({ user, step }) => /\(behind\)/.test(user) && step),
    );
    expect(results).toEqual([expect.stringContaining('Too much.')]);
  });

  test.runIf(major === 2)('hooks are given the project that a session has moved to', async () => {
    grant({ shared: { agents: ['build'] } });
    const session = await chat();
    await session.say('hi');
    const directory = folderWith({});
    await world.opencode.http('POST', `/api/session/${session.id}/move`, { directory });
    await world.use(session, ['shared_ping']);
    expect(shared.got('execute_tool', session)).toMatchObject([{ session: { directory, project: directory } }]);
  });

  test('a broken guard denies only the agents that it covers, and names no tool that they lack', async () => {
    grant({ 'no-rm': { agents: ['trusting'] }, shared: { agents: ['*'] } });
    writeFiles(world.root, { broken: '' });
    const [denied] = await world.use(await chat({ agent: 'trusting' }), shell('echo ran'));
    const [allowed] = await world.use(await chat(), shell(`echo ran; rm ${join(world.root, 'broken')}`));
    expect([denied, allowed]).toEqual([
      expect.stringMatching(/guard is broken.*doctor/s),
      expect.stringMatching(/^ran/),
    ]);
    expect(denied).not.toContain('evolve_');
  });

  test("an agent gets a granted hook's prompt and tools, and nothing else of the workspace", async () => {
    grant({});
    const bare = await firstRequest();
    grant({ shared: { agents: ['*'] } });
    const session = await chat();
    await session.say('hi');
    await world.use(await chat({ agent: 'evolve' }), ['mine_ping']);
    await until(() => read(world.root, 'state/evolve/inbox.json').includes('REPORTED'));
    const results = await world.use(session, ['shared_ping'], ['mine_ping'], ['evolve_hook_list']);
    expect(results.map((text) => /done it|pong|no-rm/.test(text) && !/available/i.test(text))).toEqual([
      true,
      false,
      false,
    ]);
    const { tools, system } = last(session);
    expect(
      Object.keys(tools)
        .filter((name) => !(name in bare.tools))
        .sort(),
    ).toEqual(['shared_allowed', 'shared_ping', 'shared_risky']);
    expect(
      system
        .join('')
        .replace(/ses_\w+/g, 'ses')
        .replace(/\s*SHARED/, ''),
    ).toBe(bare.system.join(''));
    expect(system.join('')).toContain('SHARED');

    shared.answers.execute_tool = shared.answers.mutate_request = shared.answers.idle = { crash: 'broken' };
    const failing = await chat();
    await world.use(failing, ['shared_ping']);
    await failing.say('again');
    await session.compact();
    const sent = world.model.requests.filter((request) => [session.id, failing.id].includes(request.session));
    expect(JSON.stringify(sent.map(({ messages }) => messages))).not.toMatch(
      /Hello\.|HELLO|NOTIFIED|REPORTED|RECOVER|repair/,
    );
    expect(alertsOf(world.root).join()).toContain('hooks/shared failed');
  });

  test('a prompt that came by a grant goes with it, and so does one that came by the setting', async () => {
    grant({}, { agents: ['build'] });
    const session = await chat();
    await session.say('one');
    grant({ shared: { agents: ['build'] } });
    await session.say('two');
    grant({ 'no-rm': { agents: ['build'] } });
    await session.say('three');
    const seen = world.model.chats(session.id).map(({ system }) => system.join().match(/Hello\.|SHARED/g));
    expect(seen).toEqual([['Hello.', 'SHARED'], ['SHARED'], null]);
  });

  test.each(['build', 'trusting'])('a tool that asks by default asks %s, unless a rule names it', async (agent) => {
    grant({ shared: { agents: ['*'] } });
    const session = await chat({ agent });
    expect(await world.use(session, ['shared_allowed', { what: 'a' }])).toEqual(['done it']);
    for (const reply of ['once', 'reject']) {
      const before = shared.got('execute_tool', session).length;
      const using = world.use(session, ['shared_risky', { what: 'a' }]).catch(() => {});
      const [question] = await until(() => session.questions().then((open) => open.length > 0 && open));
      expect(question).toMatchObject({ permission: 'shared_risky', patterns: ['a'] });
      expect(shared.got('execute_tool', session)).toHaveLength(before);
      await session.reply(question, reply);
      await using;
      expect(shared.got('execute_tool', session)).toHaveLength(before + (reply === 'once' ? 1 : 0));
    }
  });

  test.each([
    { stage: 'shared_risky', input: { what: 'a' } },
    { cases: [{ name: 'runs', stage: 'execute_tool', input: { tool: 'risky', args: { what: 'a' } }, expect: {} }] },
  ])('it also asks before the agent tries it with %j', async (tried) => {
    grant({});
    const session = await chat({ agent: 'evolve' });
    const before = shared.got('execute_tool').length;
    const using = world.use(session, ['evolve_hook_validate', { hook: 'shared', ...tried }]).catch(() => {});
    const [question] = await until(() => session.questions().then((open) => open.length > 0 && open));
    expect(question).toMatchObject({ permission: 'shared_risky', patterns: ['a'] });
    await session.reply(question, 'reject');
    await using;
    expect(shared.got('execute_tool')).toHaveLength(before);
  });

  test('a tool that was added since the start asks too', async () => {
    grant({});
    writeFiles(world.root, {
      'hooks/late': shellHook({ discover: { tools: [asking('one')] }, execute_tool: { result: 'late' } }),
    });
    const session = await chat({ agent: 'evolve' });
    const using = world.use(session, ['evolve_tool_invoke', { name: 'late_one', args: { what: 'a' } }]);
    const [question] = await until(() => session.questions().then((open) => open.length > 0 && open));
    expect(question.permission).toMatch(/^late_one/);
    await session.reply(question, 'once');
    expect(await using).toEqual(['late']);
  });

  test('the person sees which hook continues a turn and why, and the model only gets its text', async () => {
    grant({ shared: { agents: ['*'] } }, { idle_max_continues: 1 });
    shared.answers.idle = { continue: 'The tests fail.\nMend them.' };
    const session = await chat();
    await session.say('hi');
    await until(() => shared.got('idle', session).length === 2);
    expect(last(session).user).toBe('The tests fail.\nMend them.');
    const { http } = world.opencode;
    const shown =
      major === 1
        ? (await http('GET', `/session/${session.id}/message`)).flatMap(({ parts }) =>
            parts.filter(({ synthetic }) => !synthetic).map(({ text }) => text),
          )
        : (await http('GET', `/api/session/${session.id}/context`)).data.map(({ description }) => description);
    expect(shown).toContain('[evolve] hooks/shared continues: The tests fail.');
    await until(() => read(world.root, 'state/evolve/inbox.json').includes('idle_max_continues'));
  });

  test('a send that is refused reaches the inbox', async () => {
    grant({ shared: { agents: ['*'] } });
    shared.answers.idle = { actions: [{ type: 'send', session_id: 'ses_gone', message: 'hello' }] };
    await (await chat()).say('hi');
    await until(() => /ses_gone/.test(read(world.root, 'state/evolve/inbox.json')));
  });

  test("the workspace's agent is the same in every folder, unless the user has defined it there", async () => {
    grant({}, { system_mode: 'append' });
    // opencode 1 has a late tool only in a folder that it has loaded since. OpenCode 2 shows `skill` though a file denies it.
    const shape = ({ tools, system }) => [
      Object.keys(tools)
        .filter((name) => !['late_one', 'skill'].includes(name))
        .sort(),
      system.join().match(/personal assistant|My own/)?.[0],
    ];
    const inFolder = async (directory) => shape(await firstRequest({ agent: 'evolve', directory }));
    const atHome = await inFolder(world.root);
    expect(atHome[0].filter((name) => /^(bash|shell|edit|write|patch|task|subagent|execute)$/.test(name))).toEqual([]);
    expect(await inFolder(world.directory)).toEqual(atHome);
    expect(await inFolder(folderWith({ 'opencode.json': { agent: { evolve: { model: 'mock/one' } } } }))).toEqual(
      atHome,
    );
    const ruled = folderWith({ 'opencode.json': { agent: { evolve: { permission: { webfetch: 'allow' } } } } });
    expect(await inFolder(ruled)).toEqual([[...atHome[0], 'webfetch'].sort(), atHome[1]]);
    const own = folderWith({ 'opencode.json': { agent: { evolve: { prompt: 'My own.', mode: 'primary' } } } });
    expect(await inFolder(own)).toEqual([expect.arrayContaining([shell('')[0]]), 'My own']);
  });
});
