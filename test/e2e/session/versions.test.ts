import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import { until, writeFiles } from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

const STAGES = ['mutate_request', 'before_tool', 'after_tool', 'before_stop', 'format_notification', 'recover'];
const unknown = ({ hook }) => ({ error: `unknown hook: ${hook}` });

describe.each(majorsOr(1))('hooks of later protocol versions on opencode %i', (major) => {
  let world;
  let old;
  let spy;
  const shell = (command) => (major === 1 ? ['bash', { command, description: 'run' }] : ['shell', { command }]);
  const chat = (options) => world.opencode.session(options);
  const stagesOf = (hook, session) =>
    hook.calls.filter((call) => call.session.id === session.id).map((call) => call.hook);
  const endsOf = (session, count) =>
    until(() => spy.got('before_stop', session).length === count && spy.got('before_stop', session));

  beforeAll(async () => {
    old = await startSpy();
    spy = await startSpy({
      discover: { stages: STAGES, tools: [{ name: 'ping' }] },
      mutate_request: { system: 'OURS' },
      execute_tool: { result: 'pong' },
    });
    const config = { agent: { brief: { steps: 2, mode: 'primary' } } };
    const files = { 'hooks/new': spy.script, 'hooks/old': old.script };
    world = await startWorld(major, { files, config, settings: { idle_max_continues: 1, heartbeat_ms: 0 } });
  });
  afterEach(() => {
    for (const hook of [old, spy]) hook.reset();
  });
  afterAll(() => world.stop());

  test('each hook gets each event once, under its own name and with its own fields', async () => {
    const session = await chat();
    spy.answers.before_tool = ({ turn }) => (turn === 1 ? { args: shell('echo changed')[1] } : {});
    spy.answers.after_tool = ({ result }) => ({ result: `[${result.trim()}]` });
    expect(await world.use(session, ['new_ping'], shell('echo given'))).toEqual([
      '[pong]',
      expect.stringMatching(/^\[changed/),
    ]);
    const [end] = await endsOf(session, 1);
    await until(() => old.got('idle', session).length);

    expect(stagesOf(spy, session)).toEqual([
      ...['mutate_request', 'before_tool', 'execute_tool', 'after_tool', 'before_tool', 'after_tool', 'before_stop'],
    ]);
    expect(
      stagesOf(old, session)
        .filter((stage) => stage !== 'observe_message')
        .sort(),
    ).toEqual([...['idle', 'mutate_request', 'tool_after', 'tool_after', 'tool_before', 'tool_before']]);
    const [asked] = spy.got('mutate_request', session);
    expect(asked).toMatchObject({ user: expect.stringContaining('(call'), model: 'mock/one', host: { version: 3 } });
    expect(world.model.chats(session.id)[0].system.join('\n')).toMatch(/<env>.*OURS$/s);
    const [first, second] = spy.got('after_tool', session);
    expect(first).toMatchObject({ tool: 'new_ping', result: 'pong', output: 'pong', turn: 0, call_id: first.callID });
    expect(second).toMatchObject({ args: { command: 'echo changed' }, turn: 1, duration_ms: expect.any(Number) });
    expect(old.got('tool_after', session)[0].output).toBe('[pong]');
    expect([first.history, old.got('idle', session)[0].transcript]).toEqual([undefined, undefined]);
    expect(end).toMatchObject({
      answer: 'finished',
      exit_reason: 'stop',
      final: false,
      usage: { input_tokens: 270, output_tokens: 30 },
    });
    expect(end.transcript.map(({ role }) => role)).toEqual(['user', 'assistant', 'assistant', 'assistant']);
  });

  test('before_tool denies a call or answers for it, by any way in', async () => {
    const session = await chat();
    const calls = [['new_ping'], ['evolve_tool_invoke', { name: 'new_ping' }], shell('touch ran')];
    for (const [answer, text] of [
      [{ result: 'cached' }, 'cached'],
      [{ deny: { reason: 'no' }, result: 'x' }, 'denied: no'],
    ]) {
      spy.answers.before_tool = ({ tool }) => (tool === 'evolve_tool_invoke' ? {} : answer);
      expect(await world.use(session, ...calls)).toEqual(calls.map(() => expect.stringContaining(text)));
    }
    expect(spy.got('execute_tool', session)).toEqual([]);
    expect(() => rmSync(join(world.directory, 'ran'))).toThrow('ENOENT');
  });

  test('under the old names, the new results have no effect', async () => {
    Object.assign(old.answers, { tool_before: { result: 'cached' }, tool_after: { result: 'changed' } });
    const session = await chat();
    expect(await world.use(session, ['new_ping'])).toEqual(['pong']);
    // The next test's hook must not learn its names from this turn's end.
    await endsOf(session, 1);
    await until(() => old.got('idle', session).length);
  });

  test('a hook that tells its names only by "unknown hook" misses no call, and is then taken for version 2', async () => {
    const plain = await startSpy({ tool_before: unknown, tool_after: unknown, idle: unknown });
    plain.answers.before_tool = ({ tool }) => (tool === 'new_ping' ? {} : { deny: { reason: 'first call' } });
    plain.answers.after_tool = { output: 'masked' };
    writeFiles(world.root, { 'hooks/plain': plain.script });
    const session = await chat();
    expect(await world.use(session, shell('true'), ['new_ping'])).toEqual([
      expect.stringContaining('first call'),
      'masked',
    ]);
    await until(() => plain.got('before_stop', session).length);
    rmSync(join(world.root, 'hooks/plain'));
    expect(stagesOf(plain, session).filter((stage) => /tool|idle|stop/.test(stage))).toEqual([
      ...['tool_before', 'before_tool', 'before_tool', 'after_tool', 'before_stop'],
    ]);
    expect(plain.got('after_tool', session)[0].history[0].role).toBe('user');
  });

  test('before_stop fires however a turn ends, and a final one starts no turn', async () => {
    spy.answers.before_stop = { continue: 'go on' };
    world.model.on('(hang)', { hang: true });
    world.model.on('(refuse)', { status: 400 });
    const [capped, failed, aborted] = [await chat(), await chat(), await chat()];
    await failed.say('(refuse)');
    await aborted.send('(hang)');
    await until(() => world.model.chats(aborted.id).length);
    await aborted.abort();
    await capped.say('hi');

    expect(await endsOf(capped, 2)).toMatchObject([
      { exit_reason: 'stop', final: false },
      { exit_reason: 'stop', final: true },
    ]);
    expect(await endsOf(failed, 1)).toMatchObject([
      { exit_reason: 'error', error: expect.stringContaining('scripted'), final: true },
    ]);
    expect(await endsOf(aborted, 1)).toMatchObject([{ exit_reason: 'cancel', final: true }]);
    expect([capped, failed, aborted].map(({ id }) => world.model.chats(id).length)).toEqual([2, 1, 1]);
    expect([...old.got('idle', failed), ...old.got('idle', aborted)]).toEqual([]);
  });

  test("before_stop tells of an agent's last step, and its failure calls no recover", async () => {
    const session = await chat({ agent: 'brief' });
    spy.answers.before_stop = { crash: 'no' };
    world.model.on('(two steps)', { call: ['new_ping'] });
    await session.say('(two steps)');
    await endsOf(session, 1);
    await session.say('one step');
    expect((await endsOf(session, 2)).map(({ exit_reason }) => exit_reason)).toEqual(['max_turns', 'stop']);
    expect(spy.got('recover', session)).toEqual([]);
  });

  test.each([
    'Closed today.',
    'Rate limit 429: the service is unavailable.',
    'All 1500 used, try again later.',
    'The prompt is too long: too many tokens.',
  ])('cancel skips the model and shows %j, for that message alone', async (result) => {
    spy.answers.mutate_request = ({ user }) =>
      user === 'stop' ? { cancel: { reason: 'why' }, result } : { system: 'OURS' };
    const session = await chat();
    const statuses = major === 1 ? await world.opencode.events('session.status') : () => [];
    await session.say('stop');
    expect(statuses().filter(({ status }) => status.attempt > 1)).toEqual([]);
    const messages = await world.opencode.http('GET', `${major === 2 ? '/api' : ''}/session/${session.id}/message`);
    expect(JSON.stringify(messages).replaceAll('\u2060', '')).toContain(result);
    expect(world.model.chats(session.id)).toEqual([]);
    await session.say('go');
    expect(world.model.chats(session.id)[0].system.join()).toContain('OURS');
    expect(spy.got('mutate_request', session)).toHaveLength(2);
  });

  test("each hook's message keeps its own audience", async () => {
    const [chosen, other, sender] = [await chat(), await chat(), await chat()];
    for (const session of [chosen, other]) await session.say('hi');
    spy.answers.execute_tool = { notify: ['news'] };
    spy.answers.format_notification = { message: 'PRIVATE', to: { sessions: [chosen.id] } };
    old.answers.format_notification = { message: 'PUBLIC' };
    await world.use(sender, ['new_ping']);
    for (const session of [chosen, other]) await session.say('well?');
    expect([chosen, other].map(({ id }) => world.model.chats(id)[1].user.match(/PRIVATE|PUBLIC/g))).toEqual([
      ['PRIVATE', 'PUBLIC'],
      ['PUBLIC'],
    ]);
    expect(spy.got('format_notification', chosen)[0].sessions).toContainEqual(
      expect.objectContaining({ id: sender.id }),
    );
  });
});
