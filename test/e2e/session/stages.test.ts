import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { MAJORS } from '../../support/opencode.js';
import { alertsOf, logOf, until } from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

/** Long enough for a continue that should not come to have come. */
const settle = () => sleep(700);

describe.each(MAJORS)('stages on opencode %i', (major) => {
  let world;
  let spy;
  let model;

  beforeAll(async () => {
    spy = await startSpy({
      discover: { name: 'spy', tools: [{ name: 'ping' }] },
      mutate_request: { system: ['one', 'two'] },
      execute_tool: { result: 'pong' },
    });
    const files = { 'hooks/spy': spy.script, 'prompts/compaction.md': 'Keep the names.' };
    world = await startWorld(major, { files, settings: { idle_max_continues: 2 } });
    model = world.model;
  });
  afterEach(() => spy.reset());
  afterAll(() => world.stop());

  const chat = (options) => world.opencode.session(options);
  const users = (session) => model.chats(session.id).map(({ user }) => user);
  const only = (session, answer) => (input) => (input.session?.id === session.id ? answer : {});

  test('mutate_request replaces the prompt once, and the title request keeps its own', async () => {
    const session = await chat({ title: undefined });
    await session.say('first');
    spy.answers.mutate_request = { system: 'changed' };
    await session.say('second');

    expect(model.chats(session.id).map(({ system }) => system)).toEqual([['one\n\ntwo'], ['one\n\ntwo']]);
    const title = await until(() => model.requests.find(({ kind }) => kind === 'title'));
    expect(title.system.join()).not.toContain('one\n\ntwo');
    expect(spy.got('mutate_request', session)).toEqual([
      {
        hook: 'mutate_request',
        now: expect.stringMatching(/^\d{4}-.*[+-]\d\d:\d\d$/),
        timezone: expect.any(String),
        cwd: world.root,
        prompts: { compaction: 'Keep the names.' },
        session: { id: session.id, agent: 'build', directory: world.directory, project: world.directory },
        history: [{ role: 'user', agent: 'build', parts: [{ type: 'text', text: 'first' }] }],
        system: expect.arrayContaining([expect.stringContaining(world.directory)]),
        user: 'first',
        model: 'mock/one',
        host: { name: 'opencode-evolve', version: 3, stages: expect.arrayContaining(['before_tool']) },
      },
    ]);
  });

  test("append keeps the host's prompt in front, and {} leaves it alone", async () => {
    const [appended, untouched] = [await chat(), await chat()];
    spy.answers.mutate_request = only(appended, { system: 'mine', system_mode: 'append' });
    await appended.say('hi');
    await untouched.say('hi');
    await untouched.say('again');

    const [{ system }] = spy.got('mutate_request', appended);
    expect(model.chats(appended.id)[0].system).toEqual([`${system.join('\n')}${major === 1 ? '\n\n' : '\n'}mine`]);
    expect(model.chats(untouched.id)[1].system.join()).toContain(world.directory);
    expect(spy.got('mutate_request', untouched)).toHaveLength(1);
  });

  test('each agent of a session has its own frozen prompt', async () => {
    spy.answers.mutate_request = ({ session }) => ({ system: `for ${session.agent}` });
    const session = await chat();
    for (const agent of ['build', 'evolve', 'build']) await session.say('hi', agent);
    expect(model.chats(session.id).map(({ system }) => system[0])).toEqual(['for build', 'for evolve', 'for build']);
    expect(spy.got('mutate_request', session)).toHaveLength(2);
  });

  test('observes in order and beside the turn, and runs idle last', async () => {
    let release;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    spy.answers.tool_after = () => held;
    model.on('observe this', { thinking: 'hmm', text: 'let me see', call: ['spy_ping'] }, 'all done');
    const session = await chat();
    await session.say('observe this');
    expect(spy.got('idle', session)).toEqual([]);
    release({});

    const [idle] = await until(() => spy.got('idle', session).length && spy.got('idle', session));
    const calls = spy.calls.filter((call) => call.session?.id === session.id && call.hook !== 'execute_tool');
    expect(calls.map(({ hook }) => hook)).toEqual([
      'mutate_request',
      'tool_before',
      'tool_after',
      'observe_message',
      'observe_message',
      'idle',
    ]);
    const { callID } = calls[1];
    const call = { type: 'tool', tool: 'spy_ping', callID, state: { status: 'completed', input: {}, output: 'pong' } };
    expect(calls[2]).toMatchObject({ tool: 'spy_ping', callID, title: '', output: 'pong' });
    expect(calls[3]).toMatchObject({ thinking: 'hmm', answer: 'let me see', calls: [call] });
    expect(calls[4]).toMatchObject({ thinking: '', answer: 'all done', calls: [] });
    expect(idle).toMatchObject({ answer: 'all done', continues: 0 });

    await session.compact();
    expect(spy.got('compacting', session)[0].history).toEqual([
      { role: 'user', agent: 'build', parts: [{ type: 'text', text: 'observe this' }] },
      {
        role: 'assistant',
        agent: 'build',
        parts: [{ type: 'reasoning', text: 'hmm' }, { type: 'text', text: 'let me see' }, call],
      },
      { role: 'assistant', agent: 'build', parts: [{ type: 'text', text: 'all done' }] },
    ]);
  });

  test("continues with the session's agent and model up to the cap, which the user resets", async () => {
    const session = await chat({ agent: 'evolve', model: 'two' });
    spy.answers.idle = only(session, { continue: 'go on' });
    await session.say('start');
    await until(() => alertsOf(world.root).some((alert) => alert.includes('idle_max_continues')));
    await session.say('more');
    await until(() => spy.got('idle', session).length === 6);
    await settle();

    expect(users(session)).toEqual(['start', 'go on', 'go on', 'more', 'go on', 'go on']);
    expect(spy.got('idle', session).map(({ continues }) => continues)).toEqual([0, 1, 2, 0, 1, 2]);
    expect(new Set(model.chats(session.id).map((request) => request.model))).toEqual(new Set(['two']));
    expect(new Set(spy.got('idle', session).map((input) => input.session.agent))).toEqual(new Set(['evolve']));
  });

  test('never continues after an abort or a provider error', async () => {
    model.on('(hang)', { hang: true });
    model.on('refuse', { status: 400 });
    const [aborted, failed] = [await chat(), await chat()];
    await aborted.send('(hang)');
    await until(() => users(aborted).length);
    await aborted.abort();
    await failed.say('refuse');
    await settle();
    expect([...spy.got('idle', aborted), ...spy.got('idle', failed)]).toEqual([]);

    model.on('wake up', 'awake');
    await aborted.say('wake up');
    await until(() => spy.got('idle', aborted).length === 1);
  });

  test('drops a continue when the user speaks while idle runs', async () => {
    const session = await chat();
    let release;
    spy.answers.idle = () =>
      release
        ? {}
        : new Promise((resolve) => {
            release = resolve;
          });
    await session.say('one');
    await until(() => release);
    await session.say('two');
    release({ continue: 'too late' });
    await settle();
    expect(users(session)).toEqual(['one', 'two']);
  });

  test("a subagent's session names its parent and never reaches idle", async () => {
    const session = await chat();
    const task = { description: 'help', prompt: 'sub work' };
    await world.use(
      session,
      major === 1 ? ['task', { ...task, subagent_type: 'general' }] : ['subagent', { ...task, agent: 'general' }],
    );
    await until(() => spy.got('idle', session).length);
    const child = spy.got('mutate_request').find((input) => input.session.parent === session.id).session;
    expect(child.agent).toBe('general');
    expect(spy.got('observe_message', child)).toHaveLength(1);
    expect(spy.got('idle', child)).toEqual([]);
  });

  test("a summary gets the hook's prompt, else compaction.md, and is followed by no idle", async () => {
    const session = await chat();
    const lastSummary = () => model.requests.findLast(({ kind }) => kind === 'compaction');
    await session.say('one');
    await until(() => spy.got('idle', session).length);
    await session.compact();
    expect(lastSummary().user).toContain('Keep the names.');
    expect(lastSummary().system).not.toContain('one\n\ntwo');
    await settle();
    expect(spy.got('idle', session)).toHaveLength(1);

    spy.answers.compacting = { prompt: 'Only the dates.' };
    await session.say('two');
    await session.compact();
    expect(lastSummary().user).toContain('Only the dates.');
    expect(spy.got('compacting', session)[1].history[0]).toMatchObject({ role: 'assistant', agent: 'compaction' });
    expect(spy.got('mutate_request', session)).toHaveLength(1);
  });

  test("after a failed mutate_request, recover's prompt serves that turn only", async () => {
    spy.answers.mutate_request = { crash: 'no such luck' };
    spy.answers.recover = { system: 'rescue' };
    const session = await chat();
    await world.use(session, ['spy_ping']);
    spy.reset();
    await session.say('again');

    expect(model.chats(session.id).map(({ system }) => system[0])).toEqual(['rescue', 'rescue', 'one\n\ntwo']);
    expect(spy.got('recover').filter(({ error }) => error.includes('no such luck'))).toMatchObject([
      { failed_hook: 'mutate_request', failed_file: 'spy' },
    ]);
    expect(logOf(world.root)).toContainEqual(
      expect.objectContaining({
        hook: 'spy',
        session: session.id,
        outcome: 'failed',
        message: expect.stringContaining('no such luck'),
      }),
    );
  });

  test("recover's text waits for the next turn, and observers call no recover", async () => {
    const session = await chat();
    const before = spy.got('recover').length;
    spy.answers.observe_message = { crash: 'observer' };
    spy.answers.idle = only(session, { crash: 'idler' });
    spy.answers.recover = { user: 'mend the idler' };
    await session.say('one');
    await until(() => spy.got('recover').length > before);
    await settle();
    expect(spy.got('recover').slice(before)).toMatchObject([{ failed_hook: 'idle' }]);
    expect(users(session)).toEqual(['one']);

    spy.reset();
    await session.say('two');
    await session.say('three');
    expect(users(session).map((user) => user.includes('mend the idler'))).toEqual([false, true, false]);
  });

  test('a failing recover does not recurse, and a built-in text stands in', async () => {
    const before = spy.got('recover').length;
    spy.answers.mutate_request = { crash: 'first fault' };
    spy.answers.recover = { crash: 'second fault' };
    const session = await chat();
    await session.say('hi');
    expect(spy.got('recover')).toHaveLength(before + 1);
    expect(model.chats(session.id)[0].system[0]).toMatch(/evolve_hook_edit.*hooks\/spy.*first fault/s);
  });

  test('says once what the host lacks', () => {
    const lacking = logOf(world.root).filter(({ message }) => message?.startsWith('OpenCode 2'));
    expect(lacking).toHaveLength(major === 1 ? 0 : 2);
  });

  test('prints nothing', () => {
    expect(world.opencode.printed().trim().split('\n')).toEqual([expect.stringContaining('listening on')]);
  });

  test('a frozen prompt and a pending notification survive a restart', async () => {
    const [receiver, sender] = [await chat(), await chat()];
    await receiver.say('before');
    spy.answers.execute_tool = { notify: ['news'] };
    await world.use(sender, ['spy_ping']);
    await world.restart();
    spy.answers.mutate_request = { system: 'changed' };
    spy.answers.format_notification = ({ notifications }) => ({ message: `heard ${notifications}` });
    await world.opencode.open(receiver.id).say('after');
    expect(model.chats(receiver.id)[1]).toMatchObject({
      system: ['one\n\ntwo'],
      user: expect.stringContaining('heard news'),
    });
  });
});
