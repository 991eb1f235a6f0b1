import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startBeating } from '../../support/beating.js';
import { majorsOr } from '../../support/opencode.js';
import { weatherServer } from '../../support/other-plugin.js';
import { alertsOf, logOf, until, writeFiles } from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';

const STAGES = ['before_turn', 'on_permission', 'before_stop', 'mutate_request'];
const GRANTS = { hook_grants: { a: { permissions: true } } };

describe.each(majorsOr(1))('before_turn and on_permission on opencode %i', (major) => {
  let world;
  let a;
  let b;

  beforeAll(async () => {
    a = await startSpy({ discover: { stages: STAGES }, mutate_request: { system: 'OURS' } });
    b = await startSpy({ discover: { stages: STAGES.slice(0, 2) } });
    const config = {
      permission: { bash: { '*': 'ask', 'touch *': 'ask', 'touch never': 'deny' }, spy_guarded: 'ask' },
      mcp: weatherServer().mcp,
    };
    world = await startBeating(major, { files: { 'hooks/a': a.script, 'hooks/b': b.script }, config });
  });
  afterEach(() => {
    for (const each of [a, b, world]) each.reset();
  });
  afterAll(() => world.stop());

  const chat = (options) => world.opencode.session(options);
  const requestsOf = ({ id }) => world.model.chats(id);
  const SHELL = major === 1 ? 'bash' : 'shell';
  const touch = (name) => [SHELL, { command: `touch ${name}`, description: 'd' }];
  const exists = (name) => existsSync(join(world.directory, name));

  describe('before_turn', () => {
    test('runs once for each request, and its context stays, so that each request is a prefix of the next', async () => {
      let count = 0;
      a.answers.before_turn = () => ({ context: `<context ${++count}>` });
      const session = await chat({ title: undefined });
      const replies = [{ status: 429, headers: { 'retry-after': '1' } }, { call: ['spy_ping'] }, 'done'];
      world.model.on(
        'first',
        () => replies.shift(),
        () => replies.shift(),
      );
      await session.say('first');
      await session.say('second');

      const given = a.got('before_turn', session);
      expect(given.map(({ turn, user }) => [turn, user])).toEqual([
        [0, 'first'],
        [1, undefined],
        [0, 'second'],
      ]);
      expect(given[0].history).toMatchObject([{ role: 'user', parts: [{ type: 'text', text: 'first' }] }]);
      expect(given[1].history.at(-1).parts).toMatchObject([{ tool: 'spy_ping', state: { output: 'pong' } }]);
      expect(given[0].host.stages).toEqual(expect.arrayContaining(STAGES));
      expect(world.spy.got('before_turn')).toEqual([]);

      const sent = requestsOf(session);
      expect(sent).toHaveLength(4);
      for (const [index, { messages, tools }] of sent.slice(0, -1).entries()) {
        expect(sent[index + 1].messages.slice(0, messages.length)).toEqual(messages);
        expect(sent[index + 1].tools).toEqual(tools);
      }
      const contexts = sent.map(({ messages }) =>
        JSON.stringify(messages)
          .match(/(?<=<context )\d/g)
          .join(),
      );
      expect(contexts).toEqual(['1', '1', '1', '1,3']);
    });

    test('`system` and `tools` change one request only', async () => {
      a.answers.before_turn = ({ turn }) =>
        turn ? {} : { system: ['NOW'], tools: ['read', { name: 'spy_ping' }, 'spy_guarded'] };
      b.answers.before_turn = ({ turn }) => (turn ? {} : { system: 'TOO', tools: ['spy_ping', 'read', 'no_such'] });
      const session = await chat();
      expect(await world.use(session, ['spy_ping'])).toEqual(['pong']);
      const [first, second] = requestsOf(session);
      expect(Object.keys(first.tools).sort()).toEqual(['read', 'spy_ping']);
      expect(first.system.join()).toMatch(/OURS\n\nNOW\n\nTOO/);
      expect(second.system.join()).not.toContain('NOW');
      expect(second.tools).toHaveProperty(major === 1 ? 'weather_forecast' : 'execute');
      if (major === 1) return;
      const [atMessage, later] = a.got('before_turn', session).map(({ tools }) => tools.map(({ name }) => name));
      expect(later).toEqual(Object.keys(second.tools));
      expect(atMessage).toEqual(expect.arrayContaining(later));
    });

    test.each([
      [0, 'Not now.'],
      [1, 'Rate limit: try again later.'],
    ])('`skip` at turn %i calls no model, and the turn counts as stopped', async (at, reason) => {
      a.answers.before_turn = ({ turn }) => (turn === at ? { skip: { reason } } : {});
      a.answers.before_stop = { continue: 'go on' };
      const session = await chat();
      world.model.on('(skip)', { call: ['spy_ping'] }, 'never');
      await session.say('(skip)');
      const [ending] = await until(() => a.got('before_stop', session).length && a.got('before_stop', session));
      expect(ending).toMatchObject({ exit_reason: 'stop', final: true });
      expect(requestsOf(session)).toHaveLength(at);
      a.reset();
      world.model.on('again', 'ok');
      await session.say('again');
      expect(requestsOf(session)).toHaveLength(at + 1);
    });

    test('a beat that is skipped has not failed, and a hook that fails changes nothing', async () => {
      a.answers.before_turn = { skip: { reason: 'Nothing to do.' } };
      expect(await world.beat()).toMatchObject({ outcome: 'ok', answer: 'Nothing to do.', tokens: 0 });
      a.answers.before_turn = { crash: 'broken' };
      b.answers.before_turn = { context: 'from b' };
      expect(await world.beat()).toMatchObject({ outcome: 'ok', answer: 'ok' });
      expect(world.model.chats().at(-1).user).toContain('from b');
    });
  });

  describe('on_permission', () => {
    const [ALLOW, DENY, ASK] = ['allow', 'deny', 'ask'].map((decision) => ({ decision, reason: `why ${decision}` }));

    test('a granted hook allows, but never what a rule denies', async () => {
      world.configure(GRANTS);
      a.answers.on_permission = ALLOW;
      const session = await chat();
      const invoke = ['evolve_tool_invoke', { name: 'spy_guarded' }];
      expect((await world.use(session, touch('allowed'), touch('never'), invoke))[2]).toBe('pong');
      expect(['allowed', 'never'].map(exists)).toEqual([true, false]);
      expect(a.got('on_permission', session)).toMatchObject([
        { tool: SHELL, args: { command: 'touch allowed' }, patterns: ['touch allowed'], pattern_matched: 'touch *' },
        { tool: 'spy_guarded', permission: 'spy_guarded', pattern_matched: '*' },
      ]);
      expect(logOf(world.root).filter(({ message }) => message?.includes('why allow'))).toHaveLength(2);
    });

    test('a denial wins, its reason reaches the model, and the other calls go on', async () => {
      world.configure(GRANTS);
      a.answers.on_permission = ALLOW;
      b.answers.on_permission = ({ args }) => (args.command.includes('bad') ? DENY : {});
      const session = await chat();
      world.model.on('(three)', { calls: ['bad1', 'good', 'bad2'].map(touch) }, 'went on');
      await session.say('(three)');
      const denied = requestsOf(session)[1].results.map((result) => result.includes('why deny'));
      expect(denied).toEqual([true, false, true]);
      expect(['bad1', 'good', 'bad2'].map(exists)).toEqual([false, true, false]);
    });

    test.each([
      ['no hook decides', {}, {}],
      ['a hook without the grant allows', {}, ALLOW],
      ['one hook allows and another asks', ALLOW, ASK],
      ['one hook allows and another fails', ALLOW, { crash: 'broken' }],
      ['the decision is no known word', { decision: 'yes' }, {}],
    ])('the person is asked if %s', async (_, first, second) => {
      world.configure(GRANTS);
      [a.answers.on_permission, b.answers.on_permission] = [first, second];
      const session = await chat();
      world.model.on('(asked)', { call: touch(session.id) }, 'done');
      await session.send('(asked)');
      await until(() =>
        logOf(world.root).some(
          (run) => run.session === session.id && run.hook === 'b' && run.stage === 'on_permission',
        ),
      );
      const [question] = await until(async () => (await session.questions()).length && session.questions());
      expect(exists(session.id)).toBe(false);
      await session.reply(question, 'once');
      await until(() => requestsOf(session).length === 2);
      if (second === ALLOW)
        await until(() => alertsOf(world.root).some((alert) => alert.includes('"permissions": true')));
    });

    test('in a job it comes before the refusal', async () => {
      world.configure({ ...GRANTS, jobs: true });
      a.answers.on_permission = ({ args }) => (args.command.includes('fine') ? ALLOW : {});
      world.model.on('(job)', { call: touch('fine') }, { call: touch('other') }, 'done');
      writeFiles(world.root, { 'jobs/chore.md': '---\nwhen: 0 0 29 2 *\n---\n(job)\n' });
      expect(await world.run('beat', '--job', 'chore')).toMatchObject({ outcome: 'ok' });
      expect(['fine', 'other'].map((name) => existsSync(join(world.root, name)))).toEqual([true, false]);
      expect(world.model.chats().at(-1).results[1]).toContain('nobody is there');
    });
  });
});
