import { existsSync, renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'jsonc-parser';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { majorsOr } from '../../support/opencode.js';
import {
  folderWith,
  git,
  PACKAGE,
  read,
  readJson,
  shellHook,
  subjects,
  until,
  writeFiles,
} from '../../support/scratch.js';
import { helloWorkspace, startWorld } from '../../support/world.js';
import { delegate, shell } from './calls.js';

const edit = (oldString, newString) => ['evolve_hook_edit', { hook: 'hello.py', oldString, newString }];
const LIST = '    if tool == "note_list":\n';

describe.each(majorsOr(2))('self-modification on opencode %i', (major) => {
  let world;
  let session;

  beforeAll(async () => {
    const files = { 'hooks/weather.sh': '#!/bin/sh\nno-such-command\n' };
    world = await startWorld(major, { root: helloWorkspace(), files });
    session = await world.opencode.session({ agent: 'evolve' });
  });
  afterAll(() => world.stop());

  const hello = () => read(world.root, 'hooks/hello.py');

  test('the agent repairs a hook that was broken from the start', async () => {
    const content = shellHook({
      discover: { tools: [{ name: 'now' }], stages: [] },
      execute_tool: { result: 'sunny' },
    });
    const results = await world.use(
      session,
      ['evolve_hook_list'],
      ['evolve_hook_read', { hook: 'weather.sh' }],
      ['evolve_hook_write', { hook: 'weather.sh', content }],
      ['evolve_tool_invoke', { name: 'weather_now' }],
    );
    expect(world.model.chats(session.id)[0].system[0]).toMatch(
      /One of your hooks failed.*hooks\/weather.sh.*no-such-command/s,
    );
    expect(results).toEqual([
      'hello.py\nrules\nweather.sh\nweb',
      '#!/bin/sh\nno-such-command',
      expect.stringContaining('weather_now'),
      'sunny',
    ]);
  });

  test("a bad edit is refused with the test's output", async () => {
    const before = hello();
    const [result] = await world.use(session, edit('"a" if args.get("append") else "w"', '"w"'));
    expect(result).toMatch(
      /^Refused: tests\/hello_test.py exited with code 1.*test_reads_what_it_wrote.*was not changed/s,
    );
    expect(hello()).toBe(before);
  });

  test('a good edit is installed, and its new tool can be used at once', async () => {
    const results = await world.use(
      session,
      edit(LIST, `    if tool == "count":\n        return {"result": "$& 42"}\n${LIST}`),
      edit('TOOLS = [\n', 'TOOLS = [\n    {"name": "count", "description": "Count."},\n'),
      ['evolve_tool_list'],
      major === 1 ? ['evolve_tool_invoke', { name: 'hello_count' }] : ['hello_count'],
    );
    expect(results.slice(1)).toEqual([
      expect.stringContaining('New tools: hello_count'),
      expect.stringMatching(major === 1 ? /^hello_count: Count\./ : /^All are offered.*hello_count/),
      '$& 42',
    ]);
    expect('hello_count' in world.model.chats(session.id).at(-1).tools).toBe(major === 2);
    expect(statSync(join(world.root, 'hooks/hello.py')).mode & 0o111).not.toBe(0);
  });

  test('an edit that passes the tests but fails in use is rolled back, across a restart', async () => {
    const good = hello();
    const list = ['hello_note_list'];
    const [installed, first] = await world.use(
      session,
      edit(LIST, `${LIST}        raise RuntimeError("oops")\n`),
      list,
    );
    expect([installed, first]).toEqual([expect.stringContaining('It passed'), expect.stringContaining('oops')]);
    await until(
      () => readJson(world.root, 'state/evolve/probation/hello.py.json').probation.strikes.execute_tool === 1,
    );

    await world.restart();
    session = world.opencode.open(session.id, { agent: 'evolve' });
    const [second, third, fourth] = await world.use(session, list, list, list);
    expect(second).not.toContain('rolled back');
    expect(third).toContain('hooks/hello.py was rolled back');
    expect(fourth).toBe('There are no notes.');
    expect(hello()).toBe(good);

    const [diff] = await world.use(session, ['evolve_history', { commit: 'HEAD~1' }]);
    expect(diff).toContain('+        raise RuntimeError("oops")');
  });

  test("the example's agent file keeps the agent from the files, by a subagent too, and other agents are left alone", async () => {
    const [own, other] = await Promise.all(
      ['evolve', 'build'].map((agent) => world.opencode.session({ agent, directory: world.root })),
    );
    for (const chat of [own, other]) await chat.say('hi');
    const direct = (chat) =>
      Object.keys(world.model.chats(chat.id)[0].tools).filter((name) => /^(bash|shell|edit|write)$/.test(name));
    expect([direct(own).length, direct(other).length]).toEqual([0, 3]);
    const [ownPrompt, otherPrompt] = [own, other].map((chat) => world.model.chats(chat.id)[0].system.join());
    expect(ownPrompt).toMatch(/^(?=.*Working directory).*You are Hello/is);
    expect(otherPrompt).not.toContain('You are Hello');

    const marker = join(world.root, 'state/evolve/ran');
    world.model.on('(delegated)', { call: shell(major, `touch ${marker}`) });
    await world.use(own, delegate(major, '(delegated)'));
    expect(existsSync(marker)).toBe(false);
    await world.use(other, delegate(major, '(delegated)'));
    expect(existsSync(marker)).toBe(true);
  });

  test('git log tells that story', () => {
    expect(subjects(world.root)).toEqual([
      'initial',
      'Write hooks/weather.sh',
      ...Array(3).fill('Edit hooks/hello.py'),
      'Roll back hooks/hello.py: execute_tool failed 3 times',
    ]);
    expect(git(world.root, 'status', '--porcelain')).toBe('');
  });

  test('hooks that are saved by renaming, added or removed by hand are picked up', async () => {
    const saved = folderWith({
      'hooks/x': shellHook({ discover: { tools: [{ name: 'now' }] }, execute_tool: { result: 'rain' } }),
    });
    const invoke = (name) => ['evolve_tool_invoke', { name }];
    writeFiles(world.root, { 'hooks/added.sh': read(saved, 'hooks/x') });
    renameSync(join(saved, 'hooks/x'), join(world.root, 'hooks/weather.sh'));
    expect(await world.use(session, invoke('weather_now'), invoke('added_now'))).toEqual(['rain', 'rain']);
    rmSync(join(world.root, 'hooks/added.sh'));
    expect(await world.use(session, invoke('added_now'))).toEqual([expect.stringContaining('There is no tool')]);
  });

  test('each permission rule in the docs does what it says', async () => {
    const page = read(PACKAGE, 'docs/self-modification.md');
    const rule = (title) => parse(new RegExp(`### ${title}.*?\`\`\`jsonc(.*?)\`\`\``, 's').exec(page)[1]);
    let count = 0;
    const files = ['prompts/chat.md', 'hooks/hello.py', 'hooks/weather.sh'];
    const write = (file) => {
      const [kind, name] = file.split('s/');
      return [`evolve_${kind}_write`, { [kind]: name, content: `${read(world.root, file)}# ${++count}\n` }];
    };
    const ways = (file) => [
      write(file),
      ['evolve_tool_invoke', { name: write(file)[0], args: write(file)[1] }],
      ['evolve_revert', { file }],
      shell(major, `echo '#' >> ${join(world.root, file)}`),
      delegate(major, `(rewrite ${file})`),
    ];
    for (const file of files) world.model.on(`(rewrite ${file})`, { call: write(file) });
    const contents = () => files.map((file) => read(world.root, file));
    const agents = { prompts: rule('Prompts only'), one: rule('This hook only'), asking: rule('Ask me first') };
    // Here the user lets `plan` write one hook, and every agent write and revert one prompt.
    const plan = { permission: { evolve_hook_write: { 'weather.sh': 'allow' } } };
    const permission = {
      evolve_prompt_write: { 'chat.md': 'allow' },
      evolve_revert: { '*': 'deny', 'chat.md': 'allow' },
    };
    writeFiles(world.root, { 'config/evolve.jsonc': {} });
    // Release a191f1b matched these two with the file's folder.
    const older = {
      permission: { evolve_revert: { 'prompts/chat.md': 'deny' }, evolve_history: { '*': 'deny', 'hooks/*': 'allow' } },
    };
    await world.restart({ config: { agent: { ...agents, plan, older }, permission } });

    for (const [agent, allowed] of [
      ['prompts', files[0]],
      ['one', files[1]],
    ]) {
      const chat = await world.opencode.session({ agent });
      const before = contents();
      await world.use(chat, ...files.filter((file) => file !== allowed).flatMap(ways), write(allowed));
      expect(contents().map((content, index) => content !== before[index])).toEqual(
        files.map((file) => file === allowed),
      );
    }

    const planning = await world.opencode.session({ agent: 'plan' });
    // Version 2 slips a reminder into the first turn.
    await planning.say('hi');
    const reverts = files.map((file) => ['evolve_revert', { file }]);
    const answers = await world.use(planning, ...files.map(write), write('prompts/recover.md'), ...reverts);
    expect(answers.map((answer) => /^(Saved|Installed)/.test(answer))).toEqual([
      true,
      false,
      true,
      false,
      true,
      false,
      false,
    ]);

    const histories = files.slice(0, 2).map((file) => ['evolve_history', { file }]);
    const told = await world.use(await world.opencode.session({ agent: 'older' }), reverts[0], ...histories);
    expect(told.map((answer) => /prevents you|denied/i.test(answer))).toEqual([true, true, false]);

    const chat = await world.opencode.session({ agent: 'asking' });
    const before = contents();
    const turn = world.use(chat, write(files[2]));
    const question = await until(async () => (await chat.questions())[0]);
    expect(question).toMatchObject({ permission: 'evolve_hook_write', patterns: ['weather.sh'] });
    expect(contents()).toEqual(before);
    await chat.reply(question, 'once');
    expect(await turn).toEqual([expect.stringContaining('Installed')]);
  });
});
