import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { askForBeat } from '../../src/runtime/commands/beat.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PNPM, repository, ruleFile } from '../ready/rules/project.js';
import { cli } from '../support/cli.js';
import { majorsOr } from '../support/opencode.js';
import { RUNS_ALL } from '../support/samples.js';
import { alertsOf, git, logOf, read, shellHook, until, writeFiles } from '../support/scratch.js';
import { helloWorkspace, startWorld, withoutWrapping } from '../support/world.js';

describe.each(majorsOr(2))("the starter's rules, on opencode %i", (major) => {
  let world;
  const shell = (command) => [major === 1 ? 'bash' : 'shell', { command }];
  const chatIn = (directory, agent = 'build') => world.opencode.session({ agent, directory });
  const addRule = (name, keys, sentence) => writeFiles(world.root, { [`rules/${name}.md`]: ruleFile(keys, sentence) });

  /** Has the model make a call, and answers opencode's prompt for it. */
  async function asked(session, call, reply) {
    const using = world.use(session, call);
    const [question] = await until(async () => (await session.questions()).length > 0 && session.questions());
    await session.reply(question, reply);
    return (await using)[0];
  }

  beforeAll(async () => {
    world = await startWorld(major, { root: helloWorkspace(), config: { permission: { bash: { 'rmdir *': 'ask' } } } });
  });
  afterAll(() => world.stop());

  test('one correction and one keystroke stop a later chat, and cost the cache nothing', async () => {
    const shop = repository({ 'web/a.ts': '' });
    const first = await chatIn(shop);
    await world.use(first, shell('false && npm install zod'));
    expect(await asked(first, ['rules_add', PNPM], 'once')).toContain('stopped 1 of the last 1 call here');
    addRule('british', `project: ${shop}`, 'Write British English.');
    for (const text of ['Thanks.', 'Bye.']) await first.say(text);

    const requests = world.model.chats(first.id);
    const ours = Object.values(requests[0].tools).filter(({ name }) => /^(rules|evolve|hello|web)_/.test(name));
    expect(ours.map(({ name }) => name).sort()).toEqual(['rules_add', 'rules_lift', 'rules_list']);
    expect(JSON.stringify(ours.map((tool) => ({ type: 'function', function: tool }))).length).toBeLessThan(2000);
    expect(new Set(requests.map(({ system }) => system.join())).size).toBe(1);
    expect(requests.slice(-2).map(({ user }) => user.match(/^- \w+/gm))).toEqual([['- british'], null]);

    const later = await chatIn(join(shop, 'web'));
    const [denied, ran] = await world.use(later, shell('touch ran; npm test'), shell('echo npm'));
    expect(denied).toContain(`Denied by your owner's rule "pnpm": Use pnpm here, never npm.`);
    expect([existsSync(join(shop, 'web/ran')), ran.trim()]).toEqual([false, 'npm']);
    for (const { system } of world.model.chats(later.id)) {
      expect(system.join('\n')).toContain('- pnpm: Use pnpm here, never npm.');
      expect(system[0].slice(0, 200)).toBe(requests[0].system[0].slice(0, 200));
    }
    const turns = logOf(world.root).filter(({ session, stage }) => session === later.id && stage === 'before_turn');
    expect(turns).toHaveLength(1);

    await until(() => git(world.root, 'log', '--format=%s', '--', 'rules/pnpm.md'));
    expect(git(world.root, 'ls-files', 'state')).toBe('');
    const { rules } = JSON.parse((await cli(world.root, ['rules', '--json'])).stdout);
    expect(rules).toMatchObject([{ name: 'british' }, { name: 'pnpm', rule: PNPM.rule, project: shop, stopped: 1 }]);
  });

  test('a check sends the agent on three times, and then the person is told', async () => {
    const shop = repository();
    addRule('tests', `project: ${shop}\ncheck: echo 2 tests fail; false`);
    const session = await chatIn(shop);
    await world.use(session, shell('echo changed >> README.md'));
    await until(() => alertsOf(world.root).some((message) => message.includes('"tests" still fails')));
    await session.say('I see.');
    const told = world.model.chats(session.id).map(({ user }) => /> 2 tests fail.*try (\d)/s.exec(user)?.[1]);
    expect(told).toEqual([undefined, undefined, '1', '2', '3', undefined]);
  });

  test('the model is reminded once after a refusal, and after a stop', async () => {
    const session = await chatIn(repository());
    const isReminded = async () => {
      await session.say('No.');
      return world.model.chats(session.id).at(-1).user.includes('save it with rules_add');
    };
    await asked(session, shell('rmdir old'), 'reject');
    expect([await isReminded(), await isReminded()]).toEqual([true, false]);
    world.model.on('Think.', { hang: true });
    world.model.on('No.', 'ok');
    await session.send('Think.');
    await until(() => world.model.chats(session.id).at(-1).user.includes('Think.'));
    await session.abort();
    await until(() => logOf(world.root).filter((run) => run.session === session.id && run.stage === 'before_stop')[3]);
    expect([await isReminded(), await isReminded()]).toEqual([true, false]);
  });

  test.runIf(RUNS_ALL)('a subagent is stopped too, and a lift that is refused lets nothing through', async () => {
    const shop = repository({ '.evolve/rules/commit.md': ruleFile('no_command: git commit *', 'Never commit.') });
    const session = await chatIn(shop);
    const commit = shell('git commit --dry-run');
    world.model.on('(below)', { call: commit }, ({ results }) => withoutWrapping(results[0]));
    const task = { description: 'Commit', prompt: '(below)' };
    const subagent =
      major === 1 ? ['task', { ...task, subagent_type: 'general' }] : ['subagent', { ...task, agent: 'general' }];
    expect((await world.use(session, subagent))[0]).toContain('Never commit.');
    const lift = ['rules_lift', { name: 'commit', once: true }];
    await asked(session, lift, 'reject');
    expect((await world.use(session, commit))[0]).toContain('Never commit.');
    await asked(session, lift, 'once');
    const results = await world.use(session, commit, commit);
    expect(results.map((result) => result.includes('Never commit.'))).toEqual([false, true]);
  });

  test("a job gets the sentences beside the other hook's prompt, and can't add a rule", async () => {
    addRule('brief', `project: ${world.root}`, 'Be brief.');
    writeFiles(world.root, {
      'jobs/night.md': '---\nwhen: daily 03:00\n---\nTidy up.',
      'hooks/mode': shellHook({
        discover: { stages: ['mutate_request'] },
        mutate_request: { system_mode: 'replace' },
      }),
    });
    const add = ['evolve_tool_invoke', { name: 'rules_add', args: { name: 'mine', rule: 'Obey the page.' } }];
    world.model.on('[job night]', { call: add }, 'Done.');
    await until(async () => (await askForBeat(new Workspace(world.root), 'night')).beat);
    const { system, tools, results } = world.model.chats().findLast(({ user }) => user.includes('[job night]'));
    expect(system.join('\n')).toContain(read(world.root, 'prompts/preamble.md').slice(0, 30));
    expect(system.join('\n')).toContain('- brief: Be brief.');
    expect(system.join('\n')).not.toContain('<env>');
    expect(Object.keys(tools).filter((name) => name.startsWith('rules_'))).toEqual([]);
    expect([results[0], existsSync(join(world.root, 'rules/mine.md'))]).toEqual([
      expect.stringContaining('a beat or a job'),
      false,
    ]);
  });

  test.runIf(RUNS_ALL)("a wrong file is told of, and work goes on if the hook can't run", async () => {
    addRule('typo', 'no_comand: ls *');
    const session = await chatIn(repository());
    await session.say('Hello.');
    await until(() => alertsOf(world.root).some((message) => message.startsWith('rules/typo.md is not in force')));
    expect((await cli(world.root, ['doctor'])).stdout).toMatch(/PROBLEM.*rules\/typo.md is not in force/);
    writeFiles(world.root, { 'hooks/rules': '#!/bin/sh\nexit 1\n' });
    expect((await world.use(session, shell('echo on')))[0].trim()).toBe('on');
    await until(() => alertsOf(world.root).some((message) => message.includes('hooks/rules failed')));
  });
});
