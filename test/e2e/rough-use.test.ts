import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { afterEach, describe, expect, test } from 'vitest';
import { majorsOr } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import {
  alertsOf,
  git,
  isRunning,
  logOf,
  PACKAGE,
  read,
  scratchFolder,
  shellHook,
  subjects,
  until,
} from '../support/scratch.js';
import { startWorld } from '../support/world.js';

let world;
afterEach(() => world.stop());

/** Its tool writes the file that it is given, and answers with the caller's session. */
const ECHO = `#!/usr/bin/env python3
import json, sys
given = json.load(sys.stdin)
if sys.argv[1] == "discover":
    print(json.dumps({"name": "echo", "test": "check", "stages": ["mutate_request"], "tools": [{"name": "id", "parameters": {"file": "F"}}]}))
elif sys.argv[1] == "mutate_request":
    print(json.dumps({"system": given["session"]["id"]}))
else:
    open(given["args"]["file"], "w").close()
    print(json.dumps({"result": given["session"]["id"], "notify": "x"}))
# end
`;

describe.each(majorsOr(2))('rough use of opencode %i', (major) => {
  test.runIf(RUNS_ALL)(
    'twenty sessions over two processes call tools and edit one file',
    async () => {
      world = await startWorld(major, { files: { 'hooks/echo': ECHO, 'tests/check': '#!/bin/sh\n' } });
      await world.opencode.load();
      const servers = [world.opencode, await world.serve()];
      const sessions = [];
      for (let index = 0; index < 20; index++) sessions.push(await servers[index % 2].session());

      const edit = (index) => [
        'evolve_hook_edit',
        { hook: 'echo', oldString: '# end', newString: `# edit ${index};\n# end` },
      ];
      const results = await Promise.all(
        sessions.map((session, index) => world.use(session, ['echo_id', { file: `file-${index}` }], edit(index))),
      );

      expect(results).toEqual(sessions.map(({ id }) => [id, expect.stringContaining('Installed')]));
      for (const [index, { id }] of sessions.entries()) {
        expect(read(world.root, 'hooks/echo')).toContain(`# edit ${index};`);
        expect(new Set(world.model.chats(id).map(({ system }) => system.join()))).toEqual(new Set([id]));
      }
      await until(() => git(world.root, 'status', '--porcelain') === '');
      expect(subjects(world.root).filter((subject) => subject === 'Edit hooks/echo')).toHaveLength(20);
      expect(readdirSync(join(world.root, 'state/evolve/notifications'))).toHaveLength(20);
      expect(alertsOf(world.root)).toEqual([]);

      // A stage that has worked in one process is not rolled back for failing in the other.
      await world.use(sessions[0], ['echo_id', { file: 'good' }]);
      await until(() => read(world.root, 'state/evolve/probation/echo.json').includes('execute_tool'));
      await world.use(sessions[1], ...Array(3).fill(['echo_id', { file: 'no/such/folder' }]));
      expect(subjects(world.root).join()).not.toContain('Roll back');
    },
    360_000,
  );

  test.runIf(RUNS_ALL && major === 2)(
    'a dozen directories share one discovery, and print no warning (version 1 loads a module once anyway)',
    async () => {
      world = await startWorld(major, { files: { 'hooks/echo': ECHO } });
      for (let count = 0; count < 12; count++) await world.opencode.load(scratchFolder());
      await (await world.opencode.session()).say('hi');
      expect(logOf(world.root).map(({ stage }) => stage)).toEqual(['discover', 'mutate_request']);
      expect(world.opencode.printed().trim().split('\n')).toHaveLength(1);
    },
  );

  test('a second listed copy of the package runs no hook again', async () => {
    const copy = scratchFolder();
    for (const path of ['package.json', 'dist/bundle'])
      cpSync(join(PACKAGE, path), join(copy, path), { recursive: true });
    const plugin = [PACKAGE, copy].map((folder) => pathToFileURL(folder).href);
    world = await startWorld(major, { files: { 'hooks/a': shellHook({}) }, config: { plugin } });
    await world.use(await world.opencode.session(), ['evolve_datetime']);
    await until(() => logOf(world.root).some(({ stage }) => stage === 'idle'));
    const stages = [
      'discover',
      'mutate_request',
      'tool_before',
      'tool_after',
      'observe_message',
      'observe_message',
      'idle',
    ];
    expect(logOf(world.root).map(({ stage }) => stage)).toEqual(stages);
  });

  test.runIf(RUNS_ALL)('with no git on the PATH, and then with the workspace deleted, the chat goes on', async () => {
    const hook = '#!/bin/sh\n[ "$1" = mutate_request ] && echo \'{"system": "mine"}\'\nexit 0\n';
    world = await startWorld(major, {
      files: { 'hooks/a': hook, 'prompts/p.md': 'one' },
      env: { PATH: scratchFolder() },
    });
    const session = await world.opencode.session();
    const write = (content) => ['evolve_prompt_write', { prompt: 'p.md', content }];
    expect(await world.use(session, write('two'), write('three'))).toEqual(
      Array(2).fill(expect.stringContaining('Saved')),
    );
    expect(alertsOf(world.root)).toEqual([expect.stringContaining('git is not on the PATH')]);

    // The turn's observers may still be writing to the log.
    await until(() => logOf(world.root).some(({ stage }) => stage === 'idle'));
    await sleep(500);
    rmSync(world.root, { recursive: true, maxRetries: 5 });
    expect(await world.use(session, ['evolve_hook_list'])).toEqual(['There are no hooks.']);
    expect(await world.use(await world.opencode.session(), write('four'))).toEqual([
      expect.stringContaining('There is no prompt'),
    ]);
    expect(world.model.chats(session.id).at(-1).system).toEqual(['mine']);
    expect(existsSync(world.root)).toBe(false);
    expect(world.opencode.printed().trim().split('\n')).toHaveLength(1);
  });

  test('a prewarmed hook serves the turn, and its spares end with opencode', async () => {
    const hook = shellHook({
      discover: { prewarm: true, stages: ['tool_before'], tools: [{ name: 'ping' }] },
      'tool_before|execute_tool': 'echo $$ >> .git/pids; cat > /dev/null',
    });
    world = await startWorld(major, { files: { 'hooks/a': hook } });
    const session = await world.opencode.session();
    await until(() => world.opencode.load().then(() => subjects(world.root)));
    world.model.on('go', { delay: 1000, call: ['a_ping'] }, { delay: 1000, text: 'done' });
    await session.say('go');
    expect(logOf(world.root).filter(({ prewarmed }) => prewarmed)).toMatchObject([
      { stage: 'tool_before' },
      { stage: 'execute_tool' },
    ]);
    const spares = () => read(world.root, '.git/pids').trim().split('\n').filter(isRunning);
    await until(() => spares().length === 2);
    process.kill(world.opencode.pid, 'SIGTERM');
    await until(() => spares().length === 0);
  });
});
