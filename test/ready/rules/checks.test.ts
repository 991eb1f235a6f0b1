import { existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { runCheck } from '../../../src/ready/rules/checks/run-check.js';
import { approveRule } from '../../../src/ready/rules/owner-command.js';
import { folderWith, git, isRunning, read, scratchFolder, until, writeFiles } from '../../support/scratch.js';
import { messagesOf, repository, ruleFile, withRules } from './project.js';

/** A check that notes each run outside the project. `runs` gives the folders in which it has run. */
function counting(then = 'true') {
  const log = join(scratchFolder(), 'runs');
  return { check: `pwd >> ${log}; ${then}`, runs: () => (existsSync(log) ? read(log).trim().split('\n') : []) };
}

/** A turn with one call of a tool of which the hook knows nothing, and that does `work`. */
function turn(chat, work, ending, message) {
  chat.message(message);
  chat.before('some_tool', {});
  work();
  return chat.stop(ending);
}

const change =
  (chat, file = 'a.ts') =>
  () =>
    writeFiles(chat.directory, { [file]: String(Math.random()) });

describe('a check', () => {
  test.each([
    ['in git', repository],
    ['outside git', folderWith],
  ])('runs when a turn has changed its files, and only then: %s', async (_, make) => {
    const { check, runs } = counting();
    const project = make({ 'src/a.ts': '', 'src/b.ts': '', '.gitignore': 'node_modules\n' });
    const chat = withRules({ a: `project: PROJECT\ncheck: ${check}\nin: *.ts` }, project).at(join(project, 'src'));
    change(chat)();
    await chat.stop();
    await turn(chat, () => {});
    await turn(chat, change(chat, 'notes.md'));
    await turn(chat, change(chat, '../node_modules/a.ts'));
    await turn(chat, change(chat), { exit_reason: 'cancel' });
    await turn(chat, () => {}, {}, { interrupted: true });
    change(chat)();
    await turn(chat, () => {});
    expect(runs()).toEqual([]);
    for (const work of [change(chat), change(chat, '../new/c.ts'), () => rmSync(chat.path('b.ts'))])
      await turn(chat, work);
    expect(runs()).toEqual([project, project, project]);
  });

  test("sees a change that is committed, a nested repository's, a subagent's, and an edit of an ignored file", async () => {
    const { check, runs } = counting();
    const chat = withRules({ a: `check: ${check}` }, repository({ 'a.ts': '', '.gitignore': '*.local\n' }));
    renameSync(repository(), chat.path('inner'));
    await turn(chat, () => change(chat)() && git(chat.directory, 'commit', '-qam', 'Change'));
    await turn(chat, change(chat, 'inner/README.md'));
    chat.message();
    chat.at(undefined, { parent: chat.session.id }).write('a.local');
    change(chat, 'a.local')();
    await chat.stop();
    await turn(chat, () => git(chat.directory, 'commit', '-qm', 'Nothing', '--allow-empty'));
    expect(runs()).toHaveLength(3);
  });

  test("misses no change of a person who speaks before the last turn's end has been dealt with", async () => {
    const { check, runs } = counting('mkdir ../busy || exit 9; sleep 0.2; rmdir ../busy; exit 1');
    const chat = withRules({ a: `check: ${check}` }, join(folderWith({ 'shop/a.ts': '' }), 'shop'));
    chat.shell('ls');
    chat.message();
    chat.shell('make');
    await chat.stop();
    change(chat)();
    // The plugin drops the first of these answers, since the person has spoken again.
    const first = chat.stop();
    await until(() => runs().length > 0);
    const answers = await Promise.all([first, turn(chat, () => {})]);
    expect(answers.map((answer) => answer.continue)).toEqual(
      Array(2).fill(expect.stringMatching(/exits with 1.*try 1/s)),
    );
    expect(runs()).toHaveLength(2);
  });

  test('runs in the linked worktree where the turn was', async () => {
    const { check, runs } = counting();
    const [shop, linked] = [repository({ 'web/a.ts': '' }), join(scratchFolder(), 'feature')];
    git(shop, 'worktree', 'add', '-q', linked);
    const chat = withRules({ a: `project: PROJECT/web\ncheck: ${check}` }, shop).at(linked);
    await turn(chat, change(chat, 'README.md'));
    await turn(chat, change(chat, 'web/a.ts'));
    expect(runs()).toEqual([join(linked, 'web')]);
  });

  test('sends the agent on three times with the end of its output, and then tells the person', async () => {
    const { check, runs } = counting('seq 5000; echo 1 test fails >&2; exit 1');
    const chat = withRules({ a: `check: ${check}` });
    const answers = [await turn(chat, change(chat))];
    for (const continues of [1, 2, 3]) answers.push(await chat.stop({ continues }));
    expect(answers.map((answer) => answer.continue?.match(/try \d/)[0])).toEqual([
      'try 1',
      'try 2',
      'try 3',
      undefined,
    ]);
    expect(answers[0].continue).toMatch(/^The check "a" fails.*> 5000\n> 1 test fails/s);
    expect(answers[0].continue).not.toContain('> 1\n');
    expect(answers.map((answer) => messagesOf(answer, 'show').join())).toEqual([
      '',
      '',
      '',
      expect.stringContaining('still fails'),
    ]);
    // Another hook's continue gives it no further tries, and the person's next message does.
    expect((await turn(chat, change(chat), { continues: 4 })).continue).toBeUndefined();
    await chat.stop();
    expect(runs()).toHaveLength(5);
    expect((await turn(chat, change(chat))).continue).toContain('try 1');
  });

  test('lets the agent rest once it passes, and tells the person at once where no turn can follow', async () => {
    const chat = withRules({ a: 'check: test -f mended' });
    expect(messagesOf(await turn(chat, change(chat), { final: true }), 'alert')[0]).toContain('"a" fails in');
    expect((await turn(chat, change(chat))).continue).toBeDefined();
    expect(await turn(chat, change(chat, 'mended'), { continues: 1 })).toEqual({ continue: undefined, actions: [] });
  });

  test('is ended with all that it started, when it is late or has finished', async () => {
    const folder = scratchFolder();
    const late = await runCheck('sleep 60 & echo $! > late; cat; echo waiting; wait', folder, 1000);
    expect(late).toEqual({ how: 'was stopped after 1 s', output: 'waiting', isUnfinished: true });
    expect(await runCheck('sleep 60 & echo $! > left', folder, 30_000)).toBeUndefined();
    await until(() => !isRunning(read(folder, 'late')) && !isRunning(read(folder, 'left')));
    expect((await runCheck('true', join(folder, 'gone'), 30_000)).how).toContain("can't start");
  });
});

describe("a project's own check", () => {
  test('needs no second approval from the owner who added it and moved it there', async () => {
    const chat = withRules({}, repository({ '.evolve/rules/.keep': '' }));
    await chat.tool('add', { name: 'a', rule: 'Test.', check: 'true' });
    renameSync(join(chat.workspace, 'rules/a.md'), chat.path('.evolve/rules/a.md'));
    expect(chat.overview().rules).toMatchObject([{ shared: true, approved: true }]);
  });

  test('waits until the owner has approved that exact command in that project', async () => {
    const { check, runs } = counting();
    const files = { '.evolve/rules/a.md': ruleFile(`check: ${check}`) };
    const chat = withRules({}, repository(files));
    git(chat.directory, 'config', 'core.fsmonitor', `${check} #`);
    chat.message();
    expect(await chat.tool('list')).toContain('not approved');
    expect(messagesOf(await turn(chat, change(chat)), 'show')[0]).toContain('opencode-evolve rules approve a');
    expect(messagesOf(await turn(chat, change(chat)), 'show')).toEqual([]);
    expect(runs()).toEqual([]);

    approveRule(chat.workspace, chat.directory, 'a');
    await turn(chat, change(chat));
    const other = chat.at(folderWith(files));
    await turn(other, change(other));
    writeFiles(chat.directory, { '.evolve/rules/a.md': ruleFile(`check: ${check}; true`) });
    await turn(chat, change(chat));
    expect(runs()).toEqual([chat.directory]);

    expect(await chat.tool('add', { name: 'a', rule: 'So.', check: 'true' })).toContain('DENIED');
    expect(await chat.tool('add', { name: 'a', rule: 'So.', check: `${check}; true` })).toContain('now approved');
    await turn(chat, change(chat));
    expect([runs().length, existsSync(join(chat.workspace, 'rules'))]).toEqual([3, false]);
  });
});
