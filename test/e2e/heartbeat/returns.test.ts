import { cpSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { startBeating } from '../../support/beating.js';
import { majorsOr } from '../../support/opencode.js';
import { RUNS_ALL } from '../../support/samples.js';
import { isRunning, read, scratchFolder, shellHook, until, writeFiles } from '../../support/scratch.js';

describe.each(majorsOr(2))('the heartbeat comes back on opencode %i', (major) => {
  let world;
  let spy;

  beforeAll(async () => {
    const config = { agent: { frugal: { model: 'mock/two', mode: 'primary' } } };
    world = await startBeating(major, { config });
    ({ spy } = world);
  });
  afterEach(() => world.reset());
  afterAll(() => world.stop());

  const sessionIds = async () => (await world.opencode.sessions()).map(({ id }) => id).sort();
  const lastRequest = () => world.model.chats().at(-1);
  const outcomes = async (count) => (count === 0 ? [] : [...(await outcomes(count - 1)), (await world.beat()).outcome]);

  test("the agent's own model goes before the last chat's, and a new session gets the unread notifications", async () => {
    spy.answers.format_notification = ({ notifications }) => ({ message: `news: ${notifications}` });
    spy.answers.idle = ({ session }) => ({ notify: [session.heartbeat ? 'its own' : 'from a chat'] });
    const first = await world.beat();
    expect((await world.opencode.sessions())[0].directory).toBe(world.root);
    const chat = await world.opencode.session({ model: 'one' });
    await chat.say('hi');
    await until(() => read(world.root, 'state/evolve/notifications/2.json'));

    world.configure({ heartbeat_agent: 'frugal', heartbeat_cleanup: 'new', heartbeat_cleanup_count: 1 });
    expect((await world.beat()).session).not.toBe(first.session);
    expect(lastRequest().model).toBe('two');
    expect(lastRequest().user).toMatch(/news: from a chat$/m);
  });

  test('an outage leaves no session behind, and a session that the provider refuses is replaced', async () => {
    spy.answers.heartbeat = { user: '(poison)' };
    const { session: old } = await world.beat();
    const before = await sessionIds();
    spy.reset();
    world.answer(() => ({ status: 400 }));
    expect(await outcomes(4)).toEqual(Array(4).fill('failed'));
    expect(lastRequest().session).not.toBe(old);
    await until(async () => `${await sessionIds()}` === `${before}` && world.state().heartbeat_session === old);

    world.answer(({ messages }) => JSON.stringify(messages).includes('(poison)') && { status: 400 });
    expect(await outcomes(2)).toEqual(['failed', 'ok']);
    const { session } = lastRequest();
    await until(() => world.alerts(new RegExp(`${old}.*${session}`)).length === 1);
    expect(await sessionIds()).toEqual([...before, session].sort());
    expect(await world.beat()).toMatchObject({ outcome: 'ok', session });
  });

  test('history holds the last summary, the messages kept beside it, and those after it', async () => {
    world.configure({ heartbeat_cleanup: 'new', heartbeat_cleanup_count: 1 });
    // More than the host keeps, so that there is something to summarise.
    spy.answers.heartbeat = { user: `long ${'word '.repeat(20_000)}` };
    await world.beat();
    world.configure({ heartbeat_cleanup: 'compact', heartbeat_cleanup_count: 2 });
    for (const user of ['kept', 'later', 'last']) {
      spy.answers.heartbeat = { user };
      await world.beat();
      if (user === 'later') world.configure({});
    }
    const texts = spy
      .got('heartbeat')
      .at(-1)
      .history.map(({ role, parts }) => `${role}: ${parts[0].text.slice(0, 20)}`);
    expect(texts[0]).toContain('assistant: ## Objective');
    expect(texts.filter((text) => text.startsWith('user'))).toEqual([
      'user: [heartbeat] kept',
      'user: [heartbeat] later',
    ]);
  });

  test.runIf(major === 2)('after the host unloads its directories', async () => {
    const { beats } = world.state().evolve;
    for (const directory of [world.root, world.directory])
      await world.opencode.http('DELETE', `/api/debug/location?location[directory]=${encodeURIComponent(directory)}`);
    await until(() => !world.isRunning());
    world.configure({ heartbeat_ms: 200 });
    await until(() => world.state().evolve.beats > beats);
  });

  test.runIf(RUNS_ALL)(
    'a hook dies with a killed opencode, a copy gets its own session, and a moved workspace keeps it',
    async () => {
      const { session } = await world.beat();
      const pids = join(scratchFolder(), 'pids');
      const hang = `cat >/dev/null; trap '' TERM; [ -e ${pids} ] || { sleep 600 & echo $$ $! > ${pids}; wait; }`;
      writeFiles(world.root, { 'hooks/hang': shellHook({ heartbeat: hang }) });
      world.configure({ heartbeat_ms: 200 });
      const running = await until(() =>
        read(pids)
          .match(/^(\d+) (\d+)\n/)
          ?.slice(1),
      );
      await world.opencode.stop();
      await until(() => !running.some(isRunning));
      world.configure({});

      const [original, copy, moved] = [world.root, scratchFolder(), join(scratchFolder(), 'moved')];
      async function beatIn(root) {
        rmSync(join(root, 'state/evolve/locks'), { recursive: true, force: true });
        world.root = root;
        await world.restart({ workspace: root });
        await world.opencode.load();
        await until(world.isRunning);
        return world.beat();
      }
      cpSync(original, copy, { recursive: true });
      expect(await beatIn(copy)).toMatchObject({ outcome: 'ok', session: expect.not.stringContaining(session) });
      renameSync(original, moved);
      expect(await beatIn(moved)).toMatchObject({ outcome: 'ok', session });
      expect((await world.opencode.sessions()).find(({ id }) => id === session).directory).toBe(moved);
    },
  );
});
