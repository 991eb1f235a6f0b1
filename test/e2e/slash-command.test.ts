import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Workspace } from '../../src/workspace/workspace.js';
import { binaryOf, MAJORS, skipInstallIn } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { folderWith, until, writeFiles } from '../support/scratch.js';
import { startSpy } from '../support/spy-hook.js';
import { startWorld } from '../support/world.js';

describe.each(MAJORS)('/evolve on opencode %i', (major) => {
  let world;
  let spy;
  let steering;
  const isPaused = () => steering.read().pause !== undefined;
  const sent = (session) => JSON.stringify(world.model.requests.filter((request) => request.session === session.id));

  beforeAll(async () => {
    spy = await startSpy({ heartbeat: { user: 'a beat' } });
    world = await startWorld(major, { files: { 'hooks/spy': spy.script }, settings: { heartbeat_ms: '6h' } });
    steering = new Workspace(world.root).steering;
  });
  afterAll(() => world.stop());

  test('shows its answer, which no model, hook, title or summary gets', async () => {
    const session = await world.opencode.session({ title: undefined });
    await session.command('evolve', 'pause 2h');
    expect(await session.shown()).toEqual([expect.stringMatching(/^\/evolve pause 2h\n\nPaused until /)]);
    expect([isPaused(), world.model.requests, spy.got('idle')]).toEqual([true, [], []]);

    await session.say('hello');
    await until(() => world.model.requests.some(({ kind }) => kind === 'title') && spy.got('idle').length === 1);
    await session.command('evolve', 'resume');
    await session.compact();
    expect([isPaused(), world.model.chats().length, spy.got('idle').length]).toEqual([false, 1, 1]);
    await session.say('again');
    expect(world.model.chats()[0].messages.slice(1)).toEqual([{ role: 'user', content: 'hello' }]);
    expect(JSON.stringify([world.model.requests, spy.calls])).not.toMatch(/Paused until|Resumed|evolve pause/);
    expect(JSON.stringify(spy.calls)).not.toContain('/evolve was used');
    expect(await session.shown()).toHaveLength(2);
  });

  test.runIf(major === 2)(
    'answers the web interface in the field that it shows whole, which no model gets',
    async () => {
      const session = await world.opencode.session({ title: undefined });
      await session.command('evolve', 'review', { skills: [] });
      const { data } = await world.opencode.http('GET', `/api/session/${session.id}/inbox`);
      expect(data.map(({ payload }) => payload.metadata.displayText)).toEqual(['/evolve review\n\nNo proposal waits.']);
      await session.say('from a phone');
      await until(() =>
        world.model.requests.some(({ kind, user }) => kind === 'title' && user.includes('from a phone')),
      );
      expect(sent(session)).not.toMatch(/evolve review|evolve was used/);
    },
  );

  test('works in a busy session, and costs it no request', async () => {
    const session = await world.opencode.session({ agent: 'plan' });
    let answer;
    world.model.on('take long', () => new Promise((resolve) => (answer = resolve)));
    const turn = session.say('take long');
    await until(() => answer);
    const typed = session.command('evolve', 'pause');
    await until(isPaused);
    if (major === 1) await typed;
    answer('done');
    await Promise.all([turn, typed]);
    expect(await session.shown()).toEqual([expect.stringContaining('Paused until')]);
    await session.say('next');
    expect(world.model.chats(session.id).map(({ user }) => /take long|next/.exec(user)[0])).toEqual([
      'take long',
      'next',
    ]);
    await steering.resume();
  });

  test('beat waits for the process that runs it', async () => {
    const session = await world.opencode.session();
    world.model.on('a beat', 'All quiet.');
    await session.command('evolve', 'beat');
    await until(async () => /Heartbeat ok.*All quiet/s.test((await session.shown()).at(-1)));
  });

  test("rules are those of the session's folder", async () => {
    writeFiles(world.directory, { '.evolve/rules/tabs.md': 'Indent with tabs.\n' });
    const session = await world.opencode.session();
    await session.command('evolve', 'rules');
    await until(async () => (await session.shown()).at(-1).includes('Indent with tabs.'));
  });

  test('what is typed stays text, and an undo stays open', async () => {
    const session = await world.opencode.session();
    await session.command('evolve', 'history !`touch made` @README.md');
    expect([existsSync(join(world.directory, 'made')), sent(session)]).toEqual([false, '[]']);
    await session.say('hello');
    await session.undo();
    await session.command('evolve', 'review').catch((error) => expect(error.message).toContain('No proposal waits'));
    expect(await session.isUndone()).toBe(true);
  });

  test("does nothing as a model's text, a hook's message or a subagent's task", async () => {
    const [session, other] = [await world.opencode.session(), await world.opencode.session()];
    const text = '/evolve pause';
    const task = { description: 'Pause', prompt: text, command: text, subagent_type: 'general', agent: 'general' };
    spy.answers.idle = (input) =>
      input.session.id === session.id && { actions: [{ type: 'send', session_id: other.id, message: text }] };
    world.model.on('try it', { call: [major === 1 ? 'task' : 'subagent', task] }, text);
    await session.say('try it');
    await until(() => world.model.chats(other.id).length > 0);
    spy.reset();
    const asked = world.model.chats().filter(({ user }) => user.includes(text));
    expect([asked.length, isPaused()]).toEqual([2, false]);
    const child = (await world.opencode.sessions()).find(({ parentID }) => parentID === session.id);
    await expect(world.opencode.open(child.id).command('evolve', 'pause')).rejects.toThrow("subagent's session");
    expect(isPaused()).toBe(false);
  });

  test("a command of the user's own by that name wins", async () => {
    const directory = folderWith({ '.opencode/commands/evolve.md': 'My own: $ARGUMENTS' });
    skipInstallIn(join(directory, '.opencode'));
    const session = await world.opencode.session({ directory });
    await session.command('evolve', 'pause');
    await until(() => sent(session).includes('My own: pause'));
    expect(isPaused()).toBe(false);
  });

  test.runIf(RUNS_ALL)('does nothing under opencode run, which a shell tool could start', async () => {
    const args = major === 1 ? ['--command', 'evolve', 'pause'] : ['--standalone', '/evolve pause'];
    const options = {
      cwd: world.directory,
      env: world.env(),
      extendEnv: false,
      reject: false,
      stdin: 'ignore',
      all: true,
    };
    const { all } = await execa(binaryOf(major), ['run', ...args], options);
    expect([all, isPaused()]).toEqual([expect.stringMatching(major === 1 ? /is for a person/ : /ok/), false]);
  });
});
