import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import {
  alertsOf,
  folderWith,
  git,
  isRunning,
  logOf,
  read,
  shellHook,
  subjects,
  until,
  writeFiles,
} from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

const TOOLS = [
  {
    name: 'save',
    description: 'Save a note.',
    parameters: {
      path: 'Where',
      mode: { type: 'string', enum: ['fast', 'safe'], optional: true },
      tags: { type: 'array[string]', optional: true },
    },
    permission: { arg: 'path' },
  },
  { name: 'ping' },
  { name: 'broken', parameters: { x: { type: 'colour' } } },
];

describe.each(majorsOr(2))('tools, notifications and actions on opencode %i', (major) => {
  let world;
  let spy;

  beforeAll(async () => {
    spy = await startSpy({
      discover: {
        name: 'spy',
        tools: TOOLS,
        stages: ['mutate_request', 'tool_before', 'recover', 'format_notification'],
      },
      mutate_request: { system: 'managed' },
      format_notification: ({ notifications }) => ({ message: `heard ${notifications.join('+')}` }),
    });
    const slow = shellHook({
      discover: { tools: [{ name: 'wait' }], stages: [] },
      execute_tool: 'sleep 300 & echo $! > pid; wait',
    });
    world = await startWorld(major, {
      files: { 'hooks/spy': spy.script, 'hooks/slow.sh': slow },
      settings: { idle_max_continues: 3 },
      config: { permission: { spy_save: { '*': 'allow', 'secret/*': 'deny', 'ask/*': 'ask' } } },
    });
  });
  afterEach(() => spy.reset());
  afterAll(() => world.stop());

  const chat = (options) => world.opencode.session(options);
  const users = (session) => world.model.chats(session.id).map(({ user }) => user);
  const ran = (session) => spy.got('execute_tool', session).map(({ args }) => args);

  test('offers typed tools, checks their arguments, and drops only the bad definition', async () => {
    const session = await chat();
    const results = await world.use(
      session,
      ['spy_save', { path: 'a', mode: 'wild' }],
      ['spy_save', { tags: ['x'] }],
      ['spy_save', { path: 'a', mode: null, tags: ['x'] }],
    );
    expect(results).toEqual([expect.stringMatching(/mode.*fast/s), expect.stringContaining('path'), 'done']);
    expect(spy.got('execute_tool', session)).toMatchObject([{ tool: 'save' }]);
    expect(ran(session)).toEqual([{ path: 'a', tags: ['x'] }]);

    const { tools } = world.model.chats(session.id)[0];
    expect(tools.spy_save).toMatchObject({
      description: 'Save a note.',
      parameters: {
        required: ['path'],
        properties: { mode: { enum: ['fast', 'safe'] }, tags: { items: { type: 'string' } } },
      },
    });
    expect(JSON.stringify(Object.entries(tools).filter(([name]) => /^(spy|evolve)_/.test(name)))).not.toContain('$ref');
    expect(tools.spy_broken).toBeUndefined();
    expect(alertsOf(world.root)).toContainEqual(expect.stringMatching(/"broken" is left out.*colour/));
  });

  test.each(['build', 'evolve'])(
    'a denied pattern holds for agent %s, however it is spelt or reached',
    async (agent) => {
      const session = await chat({ agent });
      await world.use(
        session,
        ['spy_save', { path: 'secret/a' }],
        ['spy_save', { path: 'open/../secret/a' }],
        ['spy_save', { path: './secret/a' }],
        ['evolve_tool_invoke', { name: 'spy_save', args: { path: 'secret/a' } }],
        ['evolve_tool_invoke', { name: 'spy_save', args: { path: 'open/a' } }],
      );
      expect(ran(session)).toEqual([{ path: 'open/a' }]);
    },
  );

  test('"ask" waits for the user', async () => {
    const session = await chat();
    const turn = world.use(session, ['spy_save', { path: 'ask/a' }]);
    const question = await until(async () => (await session.questions())[0]);
    expect(question).toMatchObject({ permission: 'spy_save', patterns: ['ask/a'] });
    expect(ran(session)).toEqual([]);
    await session.reply(question, 'once');
    expect(await turn).toEqual(['done']);
  });

  test("tool_before denies or rewrites a call, the host's own too", async () => {
    const file = join(world.directory, 'README.md');
    const key = major === 1 ? 'filePath' : 'path';
    spy.answers.tool_before = ({ tool }) =>
      ({
        spy_ping: { deny: { reason: 'not today' } },
        read: { args: { [key]: file } },
        spy_save: { args: { path: 'secret/b' } },
      })[tool];
    const session = await chat();
    const results = await world.use(
      session,
      ['spy_ping'],
      ['evolve_tool_invoke', { name: 'spy_ping' }],
      ['read', { [key]: join(world.directory, 'missing') }],
      ['spy_save', { path: 'open/b' }],
    );
    expect(results.slice(0, 3)).toEqual(
      ['not today', 'not today', 'A project.'].map((text) => expect.stringContaining(text)),
    );
    expect(ran(session)).toEqual([]);
  });

  test("the model gets a result as JSON, an error key, or a failure with recover's text", async () => {
    const answers = [{ result: { a: 1 } }, { error: 'no such note' }, { crash: 'a traceback' }];
    spy.answers.execute_tool = () => answers.shift();
    spy.answers.recover = { user: 'try to mend it' };
    const results = await world.use(await chat(), ['spy_ping'], ['spy_ping'], ['spy_ping']);
    expect(results).toEqual(['{"a":1}', 'no such note', expect.stringMatching(/a traceback.*try to mend it/s)]);
  });

  test('what a tool changed is committed, also when it failed', async () => {
    const session = await chat();
    for (const [name, answer] of [
      ['good', {}],
      ['bad', { crash: 'late' }],
    ]) {
      spy.answers.execute_tool = () => writeFileSync(join(world.root, name), name) ?? answer;
      await world.use(session, ['spy_ping']);
      await until(() => git(world.root, 'log', '--format=%s', '--', name).includes('Run spy_ping'));
    }
    expect(subjects(world.root)[0]).toBe('initial');
    expect(git(world.root, 'ls-files')).not.toContain('state/');
  });

  test("an abort ends the hook's whole process group", async () => {
    const session = await chat();
    world.model.on('(wait)', { call: ['slow_wait'] });
    await session.send('(wait)');
    const pid = await until(() => Number(read(world.root, 'pid')));
    await session.abort();
    await until(() => !isRunning(pid));
    await until(() => logOf(world.root).some(({ hook, outcome }) => hook === 'slow.sh' && outcome === 'aborted'));
  });

  test('a notification enters the next turn of every other managed session, once, and starts none', async () => {
    const [sender, receiver, unmanaged] = [
      await chat(),
      await chat({ agent: 'evolve', directory: folderWith({}) }),
      await chat(),
    ];
    spy.answers.mutate_request = ({ session }) => (session.id === unmanaged.id ? {} : { system: 'managed' });
    for (const session of [receiver, unmanaged]) await session.say('one');
    const answers = [{ notify: 'a' }, { notifications: ['b'] }];
    spy.answers.execute_tool = () => answers.shift();
    await world.use(sender, ['spy_ping'], ['spy_ping']);
    expect(users(receiver)).toEqual(['one']);

    for (const session of [sender, receiver, unmanaged, receiver]) await session.say('next');
    expect(users(receiver)).toEqual(['one', expect.stringContaining('heard a+b'), 'next']);
    expect([...users(sender), ...users(unmanaged)].join()).not.toContain('heard');
    expect(spy.got('format_notification')).toMatchObject([{ session: { id: receiver.id, agent: 'evolve' } }]);
  });

  test("send uses the receiver's agent and model and stops at the cap, and a bad action stops no other", async () => {
    const [sender, receiver] = [await chat(), await chat({ agent: 'evolve', model: 'two' })];
    await receiver.say('one');
    const send = { type: 'send', session_id: receiver.id, message: 'poke' };
    const bad = [{ type: 'fly' }, { ...send, session_id: 'ses_gone' }];
    spy.answers.execute_tool = { actions: [...bad, { type: 'create_session', title: 'Made by a hook' }, send] };
    await world.use(sender, ['spy_ping']);
    for (const count of [2, 3, 4]) {
      await until(() => users(receiver).length === count);
      await sleep(300);
      spy.answers.execute_tool = { actions: [{ ...send, synthetic: false }] };
      await world.use(sender, ['spy_ping']);
    }
    await until(() => alertsOf(world.root).some((alert) => alert.includes(receiver.id)));

    expect(users(receiver)).toEqual(['one', 'poke', 'poke', 'poke']);
    expect(world.model.chats(receiver.id).map(({ model }) => model)).toEqual(['two', 'two', 'two', 'two']);
    expect(spy.got('mutate_request', receiver)).toHaveLength(1);
    expect((await world.opencode.sessions()).map(({ title }) => title)).toContain('Made by a hook');
    expect(logOf(world.root).filter(({ message }) => message?.includes('passed over'))).toHaveLength(2);
  });

  test('a hook that is changed by hand has its tools redefined with no restart', async () => {
    const definition = { name: 'wait', description: 'Now with a limit.', parameters: { limit: { type: 'number' } } };
    writeFiles(world.root, {
      'hooks/slow.sh': shellHook({ discover: { tools: [definition] }, execute_tool: { result: 'quick' } }),
    });
    const session = await chat();
    expect(await world.use(session, ['slow_wait', { limit: 1 }])).toEqual(['quick']);
    expect(world.model.chats(session.id)[0].tools.slow_wait).toMatchObject({
      description: 'Now with a limit.',
      parameters: { required: ['limit'] },
    });
  });

  test("a deleted session's record is removed", async () => {
    const session = await chat();
    await session.say('hi');
    const record = join(world.root, `state/evolve/sessions/${session.id}.json`);
    expect(existsSync(record)).toBe(true);
    await session.remove();
    await until(() => !existsSync(record));
  });

  test.skipIf(major === 2)('wrong settings raise one toast (version 2 gives a plugin no toasts)', async () => {
    const toasts = await world.opencode.toasts();
    writeFiles(world.root, { 'config/evolve.jsonc': { hook_timeot: 5 } });
    await until(() => toasts().length);
    await (await chat()).say('hi');
    expect(toasts()).toEqual([expect.stringContaining('Did you mean "hook_timeout"')]);
  });

  test('a folder that is not a workspace is left alone', async () => {
    const other = folderWith({ 'thesis.tex': '' });
    await world.restart({ workspace: other });
    const session = await chat();
    await session.say('hi');
    expect(Object.keys(world.model.chats(session.id)[0].tools).join()).not.toContain('evolve_');
    expect(readdirSync(other)).toEqual(['thesis.tex']);
  });
});
